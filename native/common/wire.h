// The protocol with Node: NUL-separated fields come in, lines of JSON go out.
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

typedef struct {
  char *start, *next, *end;
} Fields;

extern FILE *out;

void open_output(int fd);
// Ends our side of a socket, and waits for whatif to end its own. Were we to close first, a late
// signal that whatif passes on would fail to be written, and take our last reports with it.
void hang_up(int socket);
bool read_message(int fd, Fields *fields);
char *take(Fields *fields);
long long take_number(Fields *fields);
char **take_list(Fields *fields);

void put_string(const char *text);
void put_number(long long value);
void report(const char *event, const char *text, long long number);
_Noreturn void fail(const char *operation, const char *path);
void *checked(void *allocation);
long long now_ms(void);
