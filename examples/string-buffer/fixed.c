// Mended: append() holds the source's lock while it both measures and copies.
#include <pthread.h>
#include <stdio.h>
#include <string.h>

struct buffer {
    pthread_mutex_t lock;
    size_t length;
    char text[64];
};

static struct buffer source = {PTHREAD_MUTEX_INITIALIZER, 5, "hello"}, target = {PTHREAD_MUTEX_INITIALIZER, 0, ""};

static void append(struct buffer *to, struct buffer *from) {
    pthread_mutex_lock(&to->lock);
    pthread_mutex_lock(&from->lock);
    size_t length = from->length;
    memcpy(to->text + to->length, from->text, length);
    pthread_mutex_unlock(&from->lock);
    to->length += length;
    pthread_mutex_unlock(&to->lock);
}

static void *append_source(void *to) {
    append(to, &source);
    return NULL;
}

static void *shorten(void *argument) {
    struct buffer *buffer = argument;
    pthread_mutex_lock(&buffer->lock);
    if (buffer->length > 0) buffer->text[--buffer->length] = '\0';
    pthread_mutex_unlock(&buffer->lock);
    return NULL;
}

int main(void) {
    for (int round = 0; round < 8; round++) {
        pthread_t appender, shortener;
        pthread_create(&appender, NULL, append_source, &target);
        pthread_create(&shortener, NULL, shorten, &source);
        pthread_join(appender, NULL);
        pthread_join(shortener, NULL);
    }
    printf("length %zu, of which %zu before the first NUL\n", target.length, strlen(target.text));
    return target.length == strlen(target.text) ? 0 : 1;
}
