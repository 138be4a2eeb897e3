// Reads what whatif sends. src/base/helper/wire.ts writes it, and docs/dev/protocol.md describes
// it.
//
// A message is a 32-bit little-endian length and that many bytes of words, each ended by a NUL. The
// words form records: the number of words that follow, the record's name, and its fields.
// Whatever is malformed ends the helper with a failure of the code "protocol".
#pragma once
#include <stdbool.h>
#include <stddef.h>

typedef struct {
  char *bytes;  // the caller frees these; the message's records point into them
  char *next, *end;
} Message;

typedef struct {
  const char *name;
  size_t count;  // of the fields
  char **values;
  const char **keys;  // set by name_fields_by_key or name_fields_by_position
} Record;

// False when whatif is gone.
bool read_message(int fd, Message *message);
// Copies one message. False if either end is gone.
bool pass_message_on(int from, int to);
bool has_more_records(const Message *message);
Record take_record(Message *message);
void free_record(Record *record);
// Reads a message that is one record, of this name and with KEY=VALUE fields. It is never freed.
bool read_request(int fd, const char *name, const char *const *keys, Record *record);

// For fields that come as KEY=VALUE, in any order. Each key must be one of `keys`, which ends with
// NULL. A list is a key that is repeated.
void name_fields_by_key(Record *record, const char *const *keys);
// For fields that come bare, in the order of `keys`, of which the first `required` must be there.
// A last key that ends in "..." is a list, and takes all the rest.
void name_fields_by_position(Record *record, const char *const *keys, size_t required);

bool has_field(const Record *record, const char *key);
char *text_field(const Record *record, const char *key);
long long number_field(const Record *record, const char *key);
bool flag_field(const Record *record, const char *key);
// Ends with NULL, and may be empty. The caller frees the list, but not its items.
char **list_field(const Record *record, const char *key);

// Turns pairs of hex digits into at most `capacity` bytes. False if `hex` is anything else.
bool decode_hex(const char *hex, unsigned char *bytes, size_t capacity, size_t *size);

// Ends the helper. `problem` is what is wrong, and `subject` the record or field.
_Noreturn void refuse_message(const char *problem, const char *subject);
