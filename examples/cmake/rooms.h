#pragma once
#include <stdbool.h>

// Gives `room` to `guest`, who is not 0. False if it is taken.
bool book(int room, int guest);
