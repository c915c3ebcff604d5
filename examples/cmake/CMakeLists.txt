# An ordinary project, which knows nothing of AeroDrome. docs/guide.md finds its bug and mends it.
cmake_minimum_required(VERSION 3.16)
project(rooms C)
find_package(Threads REQUIRED)
add_compile_options(-Wall -Wextra -Werror)

add_executable(rooms_test rooms.c rooms_test.c)
target_link_libraries(rooms_test Threads::Threads)

enable_testing()
add_test(NAME rooms COMMAND rooms_test)
