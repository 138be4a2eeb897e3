#include "wire.h"

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

FILE *out;

void open_output(int fd) {
  static char buffer[1 << 16];
  out = fdopen(fd, "w");
  if (!out) _exit(125);
  setvbuf(out, buffer, _IOFBF, sizeof buffer);
}

static bool read_exactly(int fd, void *into, size_t size) {
  for (size_t done = 0; done < size;) {
    ssize_t got = read(fd, (char *)into + done, size - done);
    if (got < 0 && errno == EINTR) continue;
    if (got <= 0) return false;
    done += got;
  }
  return true;
}

// A message is a 32-bit little-endian length, then that many bytes. False when the peer is gone.
bool read_message(int fd, Fields *fields) {
  unsigned char head[4];
  if (!read_exactly(fd, head, sizeof head)) return false;
  size_t size = head[0] | head[1] << 8 | head[2] << 16 | (uint32_t)head[3] << 24;
  fields->start = fields->next = checked(malloc(size + 1));
  fields->end = fields->start + size;
  *fields->end = 0;
  return read_exactly(fd, fields->start, size);
}

void hang_up(int socket) {
  char ignored;
  if (!shutdown(socket, SHUT_WR))
    while (read(socket, &ignored, 1) > 0)
      continue;
}

char *take(Fields *fields) {
  if (fields->next >= fields->end) {
    errno = EPROTO;
    fail("read", "a message from whatif");
  }
  char *field = fields->next;
  fields->next += strlen(field) + 1;
  return field;
}

long long take_number(Fields *fields) {
  return strtoll(take(fields), NULL, 10);
}

// A count, then that many fields. The result ends with NULL.
char **take_list(Fields *fields) {
  size_t count = take_number(fields);
  char **list = checked(calloc(count + 1, sizeof *list));
  for (size_t i = 0; i < count; i++)
    list[i] = take(fields);
  return list;
}

// The length of the well-formed UTF-8 sequence at `s`, or 0.
static int sequence_length(const unsigned char *s) {
  if (s[0] < 0xc2 || s[0] > 0xf4) return 0;
  int length = s[0] < 0xe0 ? 2 : s[0] < 0xf0 ? 3 : 4;
  int low = s[0] == 0xe0 ? 0xa0 : s[0] == 0xf0 ? 0x90 : 0x80;
  int high = s[0] == 0xed ? 0x9f : s[0] == 0xf4 ? 0x8f : 0xbf;
  if (s[1] < low || s[1] > high) return 0;
  for (int i = 2; i < length; i++)
    if ((s[i] & 0xc0) != 0x80) return 0;
  return length;
}

// Bytes that are not UTF-8 become lone surrogates, as in src/text/bytes.ts.
void put_string(const char *text) {
  putc_unlocked('"', out);
  for (const unsigned char *s = (const unsigned char *)text; *s;) {
    int length = *s < 0x80 ? 1 : sequence_length(s);
    if (length == 0)
      fprintf(out, "\\udc%02x", *s++);
    else if (*s < 0x20 || *s == '"' || *s == '\\')
      fprintf(out, "\\u%04x", *s++);
    else
      while (length--)
        putc_unlocked(*s++, out);
  }
  putc_unlocked('"', out);
}

// printf would be a third of the time that listing a tree takes.
void put_number(long long value) {
  char digits[24];
  int count = 0;
  unsigned long long rest = value < 0 ? -(unsigned long long)value : (unsigned long long)value;
  if (value < 0) putc_unlocked('-', out);
  do
    digits[count++] = '0' + rest % 10;
  while (rest /= 10);
  while (count)
    putc_unlocked(digits[--count], out);
}

// Buffered: the caller flushes when Node must know at once.
void report(const char *event, const char *text, long long number) {
  fprintf(out, "{\"event\":\"%s\",\"number\":%lld,\"text\":", event, number);
  put_string(text);
  fputs("}\n", out);
}

void fail(const char *operation, const char *path) {
  fprintf(out, "{\"event\":\"failed\",\"number\":%d,\"operation\":\"%s\",\"text\":", errno,
          operation);
  put_string(path);
  fputs("}\n", out);
  fflush(out);
  _exit(125);
}

void *checked(void *allocation) {
  if (!allocation) fail("allocate", "memory");
  return allocation;
}

long long now_ms(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000LL + now.tv_nsec / 1000000;
}
