// Runs the helper's wire parser alone, so that fuzzing it touches no file. For each message on
// stdin it prints what the parser made of it, and "refused" where the helper would have failed.
#include <setjmp.h>
#include <stdlib.h>

#include "../../native/common/base.h"
#include "../../native/common/report.h"
#include "../../native/common/wire.h"

static jmp_buf on_refusal;
static Message message;
static Record record;

void fail_as(Failure code, const char *action, const char *path) {
  (void)action;
  (void)path;
  if (code != FAILURE_PROTOCOL) abort();
  longjmp(on_refusal, 1);
}

void *checked(void *allocation) {
  if (!allocation) abort();
  return allocation;
}

static void put_item(const char *text) {
  put_string(text);
  put_raw(",");
}

static void echo_record(void) {
  static const char *const KEYS[] = {"text", "number", "flag", "rest...", NULL};
  if (!strcmp(record.name, "named"))
    name_fields_by_key(&record, KEYS);
  else
    name_fields_by_position(&record, KEYS, 3);
  const char *text = text_field(&record, "text");
  long long number = number_field(&record, "number");
  bool flag = flag_field(&record, "flag");
  unsigned char bytes[4];
  size_t size;
  bool is_hex = decode_hex(text, bytes, sizeof bytes, &size);

  put_item(text);
  put_raw("\"");
  put_number(number);
  put_raw(flag ? "\",true," : "\",false,");
  if (is_hex) {
    put_hex((char *)bytes, size);
    put_raw(",");
  }
  char **rest = list_field(&record, "rest...");
  for (char **item = rest; *item; item++)
    put_item(*item);
  free(rest);
}

int main(void) {
  open_output(STDOUT_FILENO);
  while (true) {
    if (setjmp(on_refusal)) {
      put_raw("\"refused\"]\n");
      continue;
    }
    put_raw("[");
    if (!read_message(STDIN_FILENO, &message)) break;
    while (has_more_records(&message)) {
      record = take_record(&message);
      echo_record();
      free_record(&record);
    }
    free(message.bytes);
    put_raw("\"accepted\"]\n");
  }
  put_raw("]\n");
  return !flush_output();
}
