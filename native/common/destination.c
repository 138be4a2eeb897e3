// Reads the arguments of connect, sendto, sendmsg and sendmmsg: see destination.h.
#include "destination.h"

#include <stdint.h>
#include <sys/uio.h>

#include "base.h"
#include "bpf.h"

// The words that a struct msghdr begins with, and how many make a struct mmsghdr.
enum { NAME, NAME_SIZE, PIECES, PIECE_COUNT, HEADER_WORDS, WORDS_A_MESSAGE = 8 };

static size_t word_size(const Notification *call) {
  return call->data.arch == NATIVE_ARCHITECTURE ? sizeof(long) : sizeof(uint32_t);
}

// Pointers and sizes, which have 4 bytes in a 32-bit program.
static bool read_words(const Notification *call, unsigned long long address, size_t count,
                       unsigned long long *words) {
  char bytes[HEADER_WORDS * sizeof *words];
  size_t size = word_size(call);
  if (!read_memory(call, address, bytes, count * size)) return false;
  for (size_t i = 0; i < count; i++) {
    words[i] = 0;
    memcpy(&words[i], bytes + i * size, size);
  }
  return true;
}

static bool read_header(const Notification *call, size_t index,
                        unsigned long long header[HEADER_WORDS]) {
  size_t offset = index * WORDS_A_MESSAGE * word_size(call);
  return read_words(call, call->data.args[1] + offset, HEADER_WORDS, header);
}

size_t count_destinations(const Notification *call) {
  const SystemCall *row = next_row_of(call, NULL);
  if (!row || !is_socket_call(row)) return 0;
  if (row->number != SYS_sendmmsg) return 1;
  // The kernel sends no more than this.
  unsigned count = call->data.args[2];
  return count < UIO_MAXIOV ? count : UIO_MAXIOV;
}

bool read_destination(const Notification *call, size_t index, Destination *destination) {
  const SystemCall *row = next_row_of(call, NULL);
  const __u64 *arguments = call->data.args;
  *destination = (Destination){
      .socket = arguments[0],
      .connects = row->effect == CONNECTS,
      .flags = row->flags == NONE ? 0 : arguments[row->flags],
  };
  unsigned long long header[HEADER_WORDS] = {arguments[row->path], arguments[row->path + 1]};
  if (row->effect == SENDS_MESSAGE && !read_header(call, index, header)) return false;
  socklen_t size = header[NAME_SIZE];
  if (!header[NAME] || size == 0) return true;
  destination->size =
      size < sizeof(struct sockaddr_storage) ? size : sizeof(struct sockaddr_storage);
  return read_memory(call, header[NAME], &destination->address, destination->size);
}

size_t read_payload(const Notification *call, size_t index, char *into, size_t capacity) {
  enum { START, SIZE };
  unsigned long long piece[] = {[START] = call->data.args[1], [SIZE] = call->data.args[2]};
  if (next_row_of(call, NULL)->effect == SENDS_MESSAGE) {
    unsigned long long header[HEADER_WORDS];
    if (!read_header(call, index, header) || header[PIECE_COUNT] == 0) return 0;
    if (!read_words(call, header[PIECES], COUNT(piece), piece)) return 0;
  }
  size_t size = piece[SIZE] < capacity ? piece[SIZE] : capacity;
  return read_memory(call, piece[START], into, size) ? size : 0;
}

const char *socket_file_of(const Destination *destination) {
  const SocketAddress *address = &destination->address;
  const char *path = address->bytes + offsetof(struct sockaddr_un, sun_path);
  return address->any.sa_family == AF_UNIX && *path ? path : NULL;
}
