// Writes the helper's output, which is one JSON value a line. All of it is buffered.
#pragma once
#include <stdbool.h>
#include <stddef.h>

void open_output(int fd);
// Call when whatif must know at once, and before a fork or an _exit. False if it cannot be written.
bool flush_output(void);

// Text that is JSON already, such as punctuation.
void put_raw(const char *json);
void put_string(const char *text);
void put_number(long long value);
// A string of two hex digits for each byte.
void put_hex(const char *bytes, size_t size);

// Each of these prints a whole line.
void print_number(long long value);
void print_boolean(bool value);
