// Mended: one read-modify-write.
// Atomic: draw
#include <stdatomic.h>
#include <stdio.h>
#include <threads.h>

static atomic_int next_ticket;

static int draw(void) {
    return atomic_fetch_add(&next_ticket, 1);
}

static int visitor(void *unused) {
    (void)unused;
    return draw();
}

int main(void) {
    thrd_t visitors[2];
    int tickets[2];
    for (int i = 0; i < 2; i++) thrd_create(&visitors[i], visitor, NULL);
    for (int i = 0; i < 2; i++) thrd_join(visitors[i], &tickets[i]);
    printf("tickets %d and %d\n", tickets[0], tickets[1]);
    return tickets[0] != tickets[1] ? 0 : 1;
}
