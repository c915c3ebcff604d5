#include <pthread.h>
#include <stdio.h>

#include "rooms.h"

static void *arrive(void *guest) { return book(7, *(int *)guest) ? guest : NULL; }

int main(void) {
    int guests[2] = {11, 12}, keys = 0;
    pthread_t threads[2];
    for (int i = 0; i < 2; i++) pthread_create(&threads[i], NULL, arrive, &guests[i]);
    for (int i = 0; i < 2; i++) {
        void *booked;
        pthread_join(threads[i], &booked);
        keys += booked != NULL;
    }
    printf("%d keys to room 7\n", keys);
    return keys != 1;
}
