/* Retry loops and flags, each beside the bug on an atomic variable that it resembles. */
#define _GNU_SOURCE
#include <stdatomic.h>
#include <stdbool.h>

#include "preemption.h"

static struct node {
    struct node *next;
} *nodes;

/* Each schedule has its own, so that none is known for a lock from an earlier one. */
static struct shared {
    atomic_int count, other, flag, calls;
    struct node *_Atomic head;
} *shared;
static _Thread_local int seen;
static _Thread_local struct node *top, *below;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

#define FIRST(name, ...) STEP(name, renew(); __VA_ARGS__)

UNSEEN static void renew(void) {
    free(shared);
    free(nodes);
    shared = calloc(1, sizeof *shared);
    nodes = calloc(3, sizeof *nodes);
    nodes[0].next = &nodes[1];
    atomic_init(&shared->head, nodes);
}

STEP(add, shared->count += 5)
STEP(add_and_subtract, add(); shared->count -= 5)
STEP(add_to_both, add(); shared->other++)
STEP(add_to_other, shared->other++)
FIRST(load, seen = shared->count)
FIRST(load_both, CHECK(shared->other == 0); seen = shared->count)
FIRST(check_and_load, CHECK(shared->count == 0); seen = shared->count)
STEP(retry, while (!atomic_compare_exchange_weak(&shared->count, &seen, seen + 1)) {})
FIRST(fail, seen = 7; CHECK(!atomic_compare_exchange_strong(&shared->count, &seen, 8)))
STEP(reload_and_retry, seen = shared->count; retry())
STEP(retry_and_add_to_other, retry(); add_to_other())
FIRST(link_and_load, nodes[1].next = nodes; seen = shared->count)
STEP(make_link, nodes[2].next = nodes)
STEP(see_first_link, CHECK(nodes[1].next))
STEP(link_add_and_see, ae_begin("intruder"); make_link(); add(); see_first_link(); ae_end())
STEP(link_and_add, ae_begin("intruder"); make_link(); add(); ae_end())
STEP(retry_and_see, retry(); CHECK(nodes[2].next))
STEP(store, shared->count = seen + 1)
STEP(subtract, shared->count--)
STEP(load_again, CHECK(shared->count != seen))

FIRST(begin_pop, top = shared->head; below = top->next)
STEP(finish_pop, while (!atomic_compare_exchange_weak(&shared->head, &top, below)) below = top->next)
STEP(push, nodes[2].next = shared->head; shared->head = &nodes[2])
STEP(pop_and_reuse, shared->head = &nodes[1]; nodes[0].next = NULL)
STEP(pop_and_push_back, shared->head = &nodes[1]; shared->head = nodes)

FIRST(test, CHECK(!shared->flag))
STEP(take, CHECK(!atomic_exchange(&shared->flag, 1)))
STEP(give, shared->flag = 0)
STEP(set_regardless, atomic_exchange(&shared->flag, 1))
STEP(fail_and_try_again, for (int i = 0; i < 2; i++) CHECK(atomic_exchange(&shared->flag, 1)))
FIRST(hold_and_test, take(); give(); CHECK(!shared->flag))
STEP(overwrite, shared->flag = 3)

/* A count of calls that keeps step with the variable makes these look like a ticket lock. */
STEP(count_and_load, shared->calls++; seen = atomic_load_explicit(&shared->count, memory_order_acquire))
STEP(publish, atomic_store_explicit(&shared->count, seen + 1, memory_order_release))
STEP(count_and_increment, count_and_load(); publish())
FIRST(begin_first_increment, count_and_load())
FIRST(begin_later_increment, count_and_increment(); count_and_increment(); count_and_load())

static const struct schedule SCHEDULES[] = {
    SCHEDULE(SILENT, load, add, retry),
    SCHEDULE(SILENT, load, add_and_subtract, retry),
    SCHEDULE(SILENT, fail, add, retry),
    SCHEDULE(SILENT, fail, add, reload_and_retry),
    SCHEDULE(SILENT, load, add_to_both, retry_and_add_to_other),
    SCHEDULE(VIOLATION, load_both, add_to_both, retry_and_add_to_other),
    SCHEDULE(SILENT, link_and_load, link_and_add, retry_and_see),
    SCHEDULE(VIOLATION, link_and_load, link_add_and_see, retry_and_see),
    SCHEDULE(VIOLATION, load, add, reload_and_retry),
    SCHEDULE(VIOLATION, check_and_load, add, retry),
    SCHEDULE(VIOLATION, load, add, store),
    SCHEDULE(VIOLATION, fail, add, store),
    SCHEDULE(VIOLATION, load, add, subtract),
    SCHEDULE(VIOLATION, load, add, load_again),
    SCHEDULE(SILENT, load, add_to_other, store),
    SCHEDULE(SILENT, begin_pop, push, finish_pop),
    SCHEDULE(VIOLATION, begin_pop, pop_and_push_back, finish_pop),
    SCHEDULE(SILENT, begin_pop, pop_and_reuse, finish_pop),
    SCHEDULE(SILENT, test, take, fail_and_try_again),
    SCHEDULE(VIOLATION, test, take, set_regardless),
    SCHEDULE(VIOLATION, hold_and_test, take, overwrite),
    SCHEDULE(VIOLATION, begin_first_increment, count_and_increment, publish),
    SCHEDULE(VIOLATION, begin_later_increment, count_and_increment, publish),
};

/* Outside every critical section, these two holds may be interrupted. */
STEP(lock, pthread_mutex_lock(&mutex); pthread_mutex_unlock(&mutex))
STEP(take_and_lock_twice, take(); lock(); be_interrupted(); lock())
STEP(give_and_lock, give(); lock())

static void leave_flags_set(void) {
    renew();
    interleave(take_and_lock_twice, lock);
    give();
    /* Now the flag has been used as a lock. */
    for (int i = 0; i < 2; i++) interleave(take_and_lock_twice, give_and_lock);
}

static bool has_swapped, has_more_instructions = true;

STEP(swap_once, has_swapped = atomic_compare_exchange_strong(&shared->count, &seen, seen + 1))
STEP(swap_and_add_to_other, seen = 0; if (atomic_compare_exchange_strong(&shared->count, &seen, 5)) add_to_other())

/* Wherever the other thread comes in, the attempt that it spoils orders nothing. */
static void give_up_after_preemption(void) {
    enum { INSTRUCTIONS_APART = 16 };
    static long instructions;
    ae_begin("give_up");
    load();
    has_more_instructions = preempt(swap_once, instructions += INSTRUCTIONS_APART);
    await_turn(2);
    if (!has_swapped) add_to_other();
    ae_end();
}

int main(void) {
    leave_flags_set();
    while (has_more_instructions) interleave(give_up_after_preemption, swap_and_add_to_other);
    CHECK(ae_violation_count() == 0);
    return RUN_SCHEDULES(SCHEDULES);
}
