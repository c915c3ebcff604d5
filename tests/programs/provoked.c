/* What `provoke=1` does around its pauses. The first argument picks a scene. */
#define _GNU_SOURCE
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "schedule.h"

static pthread_mutex_t log_lock = PTHREAD_MUTEX_INITIALIZER, table_lock = PTHREAD_MUTEX_INITIALIZER;
static const char *scene;
long log_lines, in_use = 1, touches;

static void touch_slot(void) {
    pthread_mutex_lock(&log_lock);
    log_lines++;
    pthread_mutex_unlock(&log_lock);
    give_turn(1);
    pthread_mutex_lock(&table_lock); /* first pause */
    long found = in_use;
    if (strcmp(scene, "mended")) {
        pthread_mutex_unlock(&table_lock);
        pthread_mutex_lock(&table_lock);
    }
    touches += found;
    pthread_mutex_unlock(&table_lock);
}

/* The main thread sleeps only in a pause, or at the join. */
UNSEEN static void await_sleep(void) {
    for (char state = 0; state != 'S'; sched_yield()) {
        FILE *file = fopen("/proc/self/stat", "r");
        CHECK(file && fscanf(file, "%*d %*s %c", &state) == 1);
        fclose(file);
    }
}

static void intrude_in_pause(void) {
    struct sigaction found;
    CHECK(sigaction(SIGSEGV, NULL, &found) == 0 && found.sa_handler == SIG_DFL);
    await_sleep();
    if (!strcmp(scene, "abort")) abort();
    if (!strcmp(scene, "fault")) *(volatile long *)(log_lines - 1) = 0;
    if (!strcmp(scene, "exit")) exit(3);
    pthread_mutex_lock(&table_lock);
    in_use = touches = 0;
    pthread_mutex_unlock(&table_lock);
}

int main(int argc, char **argv) {
    scene = argv[argc - 1];
    interleave(touch_slot, intrude_in_pause);
    return 0;
}
