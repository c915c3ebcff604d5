// Processes that all inherit one record=FILE. Each writes a variable of its own, by which its recording is known.
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

extern char **environ;
volatile int by_parent, by_child;

// Starts this program again, but only once this process has ended and so closed the pipe.
static int leave_orphan(char *self) {
    int ends[2];
    pid_t child;
    char *command[] = {"sh", "-c", "cat; exec \"$0\" child", self, NULL};
    posix_spawn_file_actions_t actions;
    return pipe(ends) || posix_spawn_file_actions_init(&actions) ||
           posix_spawn_file_actions_adddup2(&actions, ends[0], STDIN_FILENO) ||
           posix_spawn_file_actions_addclose(&actions, ends[1]) ||
           posix_spawnp(&child, "sh", &actions, NULL, command, environ);
}

int main(int argc, char **argv) {
    const char *scene = argv[argc - 1];
    if (!strcmp(scene, "child")) {
        by_child = 1;
        return 0;
    }
    by_parent = 1;
    if (!strcmp(scene, "fork")) {
        if (fork() == 0) by_child = 1;
        wait(NULL);
    } else if (!strcmp(scene, "exec")) {
        return execl(argv[0], argv[0], "child", NULL);
    } else if (!strcmp(scene, "orphan")) {
        return leave_orphan(argv[0]);
    } else if (!strcmp(scene, "crash")) {
        raise(SIGKILL);
    } else if (!strcmp(scene, "full")) {
        if (setrlimit(RLIMIT_FSIZE, &(struct rlimit){1, 1})) return 1;
        by_child = 1;
    }
    return 0;
}
