// The parser of whatif's messages: see wire.h.
#include "wire.h"

#include <stdint.h>
#include <stdlib.h>

#include "base.h"
#include "report.h"

// Far more than a batch or a command line takes. A greater length means that the stream is garbled.
enum { LONGEST_MESSAGE = 1 << 30 };

void refuse_message(const char *problem, const char *subject) {
  errno = EPROTO;
  fail_as(FAILURE_PROTOCOL, problem, subject);
}

static bool read_exactly(int fd, void *into, size_t size) {
  size_t done = 0;
  while (done < size) {
    ssize_t got = read(fd, (char *)into + done, size - done);
    if (got < 0 && errno == EINTR) continue;
    if (got <= 0) return false;
    done += got;
  }
  return true;
}

bool read_message(int fd, Message *message) {
  unsigned char head[4];
  if (!read_exactly(fd, head, sizeof head)) return false;
  size_t size = head[0] | head[1] << 8 | head[2] << 16 | (uint32_t)head[3] << 24;
  if (size > LONGEST_MESSAGE) refuse_message("a message is too long", "");

  char *bytes = checked(malloc(size + 1));
  if (!read_exactly(fd, bytes, size)) {
    free(bytes);
    return false;
  }
  *message = (Message){.bytes = bytes, .next = bytes, .end = bytes + size};
  if (size > 0 && bytes[size - 1] != 0) refuse_message("a message ends within a word", "");
  return true;
}

bool pass_message_on(int from, int to) {
  Message message;
  if (!read_message(from, &message)) return false;
  uint32_t size = message.end - message.bytes;
  bool is_written = write(to, &size, sizeof size) == sizeof size &&
                    write(to, message.bytes, size) == (ssize_t)size;
  free(message.bytes);
  return is_written;
}

bool has_more_records(const Message *message) {
  return message->next < message->end;
}

static char *take_word(Message *message) {
  if (message->next >= message->end) refuse_message("a message ends within a record", "");
  char *word = message->next;
  message->next += strlen(word) + 1;
  return word;
}

// Accepts decimal digits with an optional minus, and nothing else. Leaves errno alone.
static long long parse_number(const char *word, const char *subject) {
  const char *digits = *word == '-' ? word + 1 : word;
  int saved_errno = errno;
  errno = 0;
  char *end;
  long long number = strtoll(word, &end, 10);
  if (*digits < '0' || *digits > '9' || *end || errno) refuse_message("not a number", subject);
  errno = saved_errno;
  return number;
}

Record take_record(Message *message) {
  long long words = parse_number(take_word(message), "the length of a record");
  // Each word takes at least one byte.
  if (words < 1 || words > message->end - message->next)
    refuse_message("a record has an impossible length", "");

  Record record = {.name = take_word(message), .count = words - 1};
  record.values = checked(calloc(words, sizeof *record.values));
  record.keys = checked(calloc(words, sizeof *record.keys));
  for (size_t i = 0; i < record.count; i++)
    record.values[i] = take_word(message);
  return record;
}

void free_record(Record *record) {
  free(record->values);
  free(record->keys);
}

bool read_request(int fd, const char *name, const char *const *keys, Record *record) {
  Message message;
  if (!read_message(fd, &message)) return false;
  *record = take_record(&message);
  if (strcmp(record->name, name)) refuse_message("unexpected request", record->name);
  if (has_more_records(&message)) refuse_message("more than one request in a message", name);
  name_fields_by_key(record, keys);
  return true;
}

static const char *find_key(const char *const *keys, const char *word) {
  for (const char *const *key = keys; *key; key++)
    if (!strcmp(*key, word)) return *key;
  refuse_message("unknown field", word);
}

void name_fields_by_key(Record *record, const char *const *keys) {
  for (size_t i = 0; i < record->count; i++) {
    char *equals = strchr(record->values[i], '=');
    if (!equals) refuse_message("a field has no name", record->name);
    *equals = 0;
    record->keys[i] = find_key(keys, record->values[i]);
    record->values[i] = equals + 1;
  }
}

void name_fields_by_position(Record *record, const char *const *keys, size_t required) {
  if (record->count < required) refuse_message("too few fields", record->name);
  const char *const *key = keys;
  for (size_t i = 0; i < record->count; i++) {
    if (!*key) refuse_message("too many fields", record->name);
    record->keys[i] = *key;
    bool is_list = strchr(*key, '.') != NULL;
    if (!is_list) key++;
  }
}

bool has_field(const Record *record, const char *key) {
  for (size_t i = 0; i < record->count; i++)
    if (!strcmp(record->keys[i], key)) return true;
  return false;
}

char *text_field(const Record *record, const char *key) {
  char *value = NULL;
  for (size_t i = 0; i < record->count; i++) {
    if (strcmp(record->keys[i], key)) continue;
    if (value) refuse_message("repeated field", key);
    value = record->values[i];
  }
  if (!value) refuse_message("missing field", key);
  return value;
}

long long number_field(const Record *record, const char *key) {
  return parse_number(text_field(record, key), key);
}

bool flag_field(const Record *record, const char *key) {
  const char *value = text_field(record, key);
  if (strcmp(value, "0") && strcmp(value, "1")) refuse_message("neither 0 nor 1", key);
  return *value == '1';
}

char **list_field(const Record *record, const char *key) {
  char **list = checked(calloc(record->count + 1, sizeof *list));
  size_t length = 0;
  for (size_t i = 0; i < record->count; i++)
    if (!strcmp(record->keys[i], key)) list[length++] = record->values[i];
  return list;
}

static int hex_digit_value(char digit) {
  if (digit <= '9') return digit - '0';
  return digit >= 'a' ? digit - 'a' + 10 : digit - 'A' + 10;
}

bool decode_hex(const char *hex, unsigned char *bytes, size_t capacity, size_t *size) {
  size_t digits = strspn(hex, "0123456789abcdefABCDEF");
  if (hex[digits] || digits % 2 || digits / 2 > capacity) return false;
  *size = digits / 2;
  for (size_t i = 0; i < *size; i++)
    bytes[i] = hex_digit_value(hex[2 * i]) << 4 | hex_digit_value(hex[2 * i + 1]);
  return true;
}
