// JSON output without printf, which would be a third of the time that listing a tree takes.
#include "json.h"

#include <stdio.h>

#include "base.h"

static FILE *output;

void open_output(int fd) {
  static char buffer[1 << 16];
  output = fdopen(fd, "w");
  if (!output) _exit(EXIT_FAILED);
  setvbuf(output, buffer, _IOFBF, sizeof buffer);
}

bool flush_output(void) {
  return fflush(output) == 0;
}

static void put_byte(unsigned char byte) {
  putc_unlocked(byte, output);
}

static void put_hex_digits(unsigned char byte) {
  static const char DIGITS[] = "0123456789abcdef";
  put_byte(DIGITS[byte >> 4]);
  put_byte(DIGITS[byte & 15]);
}

void put_raw(const char *json) {
  for (const char *at = json; *at; at++)
    put_byte(*at);
}

// The length of the well-formed UTF-8 sequence at `bytes`, or 0. See table 3-7 of the Unicode
// standard: the range of the second byte rules out overlong forms and surrogates.
static int sequence_length(const unsigned char *bytes) {
  unsigned char first = bytes[0];
  if (first < 0x80) return 1;
  if (first < 0xc2 || first > 0xf4) return 0;

  int lowest = 0x80, highest = 0xbf;
  if (first == 0xe0) lowest = 0xa0;
  if (first == 0xf0) lowest = 0x90;
  if (first == 0xed) highest = 0x9f;
  if (first == 0xf4) highest = 0x8f;
  if (bytes[1] < lowest || bytes[1] > highest) return 0;

  int length = 2;
  if (first >= 0xe0) length = 3;
  if (first >= 0xf0) length = 4;
  for (int i = 2; i < length; i++)
    if ((bytes[i] & 0xc0) != 0x80) return 0;
  return length;
}

// Bytes that are not UTF-8 become lone surrogates, as in src/base/text/bytes.ts.
void put_string(const char *text) {
  put_byte('"');
  const unsigned char *at = (const unsigned char *)text;
  while (*at) {
    int length = sequence_length(at);
    if (length == 0 || *at < 0x20 || *at == '"' || *at == '\\') {
      put_raw(length == 0 ? "\\udc" : "\\u00");
      put_hex_digits(*at);
      at++;
    } else {
      for (int i = 0; i < length; i++)
        put_byte(at[i]);
      at += length;
    }
  }
  put_byte('"');
}

void put_number(long long value) {
  unsigned long long rest = value;
  if (value < 0) {
    put_byte('-');
    rest = -rest;
  }
  char reversed[24];
  int count = 0;
  do {
    reversed[count++] = '0' + rest % 10;
    rest /= 10;
  } while (rest > 0);
  while (count > 0)
    put_byte(reversed[--count]);
}

void put_hex(const char *bytes, size_t size) {
  put_byte('"');
  for (size_t i = 0; i < size; i++)
    put_hex_digits(bytes[i]);
  put_byte('"');
}

void print_number(long long value) {
  put_number(value);
  put_byte('\n');
}

void print_boolean(bool value) {
  put_raw(value ? "true\n" : "false\n");
}
