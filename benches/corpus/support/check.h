// WRONG is a test's failed assertion. -DUNCHECKED takes it away, so that the bug does its harm in silence.
#include <stdio.h>
#include <stdlib.h>

#ifdef UNCHECKED
#define WRONG(...) ((void)0)
#else
#define WRONG(...) (fprintf(stderr, __VA_ARGS__), exit(1))
#endif
