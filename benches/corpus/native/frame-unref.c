// Two holders each lower a frame's count and then read it back, both see zero, and the frame is recycled twice.
#include "check.h"
#include <pthread.h>
#include <stdatomic.h>

enum { FRAMES = 200, METRICS = 2 };

static struct frame {
    atomic_int holders, recycled;
    unsigned char pixels[64];
} frames[FRAMES];
static atomic_long stat_drops;

void recycle(struct frame *frame) { atomic_fetch_add(&frame->recycled, 1); }

void frame_drop(struct frame *frame) {
    atomic_fetch_add_explicit(&stat_drops, 1, memory_order_relaxed);
#ifdef FIXED
    if (atomic_fetch_sub(&frame->holders, 1) == 1) recycle(frame);
#else
    atomic_fetch_sub(&frame->holders, 1);
    if (atomic_load(&frame->holders) == 0) recycle(frame);
#endif
}

long score(const struct frame *frame) {
    long total = 0;
    for (int i = 0; i < 64; i++) total += frame->pixels[i];
    return total;
}

void *metric(void *result) {
    for (int i = 0; i < FRAMES; i++) {
        *(long *)result += score(&frames[i]);
        frame_drop(&frames[i]);
    }
    return NULL;
}

int main(void) {
    pthread_t threads[METRICS];
    long results[METRICS] = {0};
    for (int i = 0; i < FRAMES; i++) {
        frames[i].holders = METRICS;
        frames[i].pixels[i % 64] = i;
    }
    for (int i = 0; i < METRICS; i++) pthread_create(&threads[i], NULL, metric, &results[i]);
    for (int i = 0; i < METRICS; i++) pthread_join(threads[i], NULL);
    for (int i = 0; i < FRAMES; i++)
        if (frames[i].recycled != 1) WRONG("frame %d recycled %d times\n", i, frames[i].recycled);
    return 0;
}
