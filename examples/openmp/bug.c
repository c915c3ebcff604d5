// Finds the largest of some numbers. Between its two critical sections another thread may store a larger one.
// Atomic: offer
#include <stdio.h>

static int largest;

static void offer(int number) {
    int is_larger;
#pragma omp critical
    is_larger = number > largest;
    if (is_larger) {
#pragma omp critical
        largest = number;
    }
}

int main(void) {
#pragma omp parallel for num_threads(2)
    for (int i = 1; i <= 8; i++) offer(i);
    printf("largest %d\n", largest);
    return largest != 8;
}
