/* Compresses generated text with zstd's own worker threads, and decompresses it again.
 * Usage: zstd-workload THREADS MEBIBYTES. Atomic: ZSTD_compressContinue_public ZSTD_compressEnd_public
 * ZSTD_decompressBlock_internal. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zstd.h>

int main(int argc, char **argv) {
    static const char WORDS[][9] = {"atomic, ", "regions ", "conflict", " thread ", "a lock. ", "epochs  ", "cycle\n  "};
    size_t size = (size_t)(argc > 2 ? atol(argv[2]) : 32) << 20, room = ZSTD_compressBound(size);
    char *text = malloc(size), *packed = malloc(room), *unpacked = malloc(size);
    unsigned long state = 1, sum = 0;
    for (size_t at = 0; at < size; at += 8) {
        state = state * 6364136223846793005UL + 1442695040888963407UL;
        memcpy(text + at, WORDS[(state >> 33) % 7], 8);
        if (state >> 61 == 0) text[at + (state >> 20) % 8] = 'a' + (state >> 40) % 26;
    }
    ZSTD_CCtx *context = ZSTD_createCCtx();
    if (ZSTD_isError(ZSTD_CCtx_setParameter(context, ZSTD_c_nbWorkers, argc > 1 ? atoi(argv[1]) : 4))) abort();
    ZSTD_CCtx_setParameter(context, ZSTD_c_jobSize, 1 << 20);
    size_t length = ZSTD_compress2(context, packed, room, text, size);
    ZSTD_freeCCtx(context);
    if (ZSTD_isError(length) || ZSTD_decompress(unpacked, size, packed, length) != size) abort();
    for (size_t at = 0; at < length; at++) sum = sum * 31 + (unsigned char)packed[at];
    printf("%zu bytes, checksum %lx\n", length, sum);
    return memcmp(text, unpacked, size) != 0;
}
