// The comparison and the store are one critical section.
#include <stdio.h>

static int largest;

static void offer(int number) {
#pragma omp critical
    if (number > largest) largest = number;
}

int main(void) {
#pragma omp parallel for num_threads(2)
    for (int i = 1; i <= 8; i++) offer(i);
    printf("largest %d\n", largest);
    return largest != 8;
}
