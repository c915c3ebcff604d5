/* A longjmp ends the regions that it leaves, and no others. It is linked with moved_guard.c. */
#include <setjmp.h>

#include "schedule.h"

void hide_guard(void);

static jmp_buf back;
int x;

STEP(set, x = 5)
STEP(add_slowly, int seen = x; be_interrupted(); x = seen + 1)
STEP(jump, hide_guard(); longjmp(back, 1))
STEP(left, jump())
STEP(catcher, if (!setjmp(back)) left(); add_slowly())

int main(void) { interleave(catcher, set); }
