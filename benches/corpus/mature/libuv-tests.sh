#!/bin/sh
# Runs libuv's own tests of threads, locks and its thread pool, bar those that look up host names.
# Usage: libuv-tests.sh RUNNER
set -eu
export UV_RUN_AS_ROOT=1
for name in thread_create thread_equal thread_local_storage thread_mutex thread_mutex_recursive thread_rwlock \
    thread_rwlock_trylock threadpool_queue_work_simple threadpool_cancel_work threadpool_cancel_single \
    threadpool_cancel_random condvar_1 condvar_2 semaphore_1 barrier_serial_thread async; do
    # With its name twice, a test runs in the runner's own process, and has no time limit.
    "$1" "$name" "$name"
done
