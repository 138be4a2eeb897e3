// Connects to 127.0.0.1:5000 as a 32-bit program would, in both of its ways, and prints the errnos.
// For x86-64, and to be linked without PIE, so that its data has 32-bit addresses.
#include <arpa/inet.h>
#include <stdint.h>
#include <stdio.h>

enum { SOCKETCALL = 102, CODE_OF_CONNECT = 3, CONNECT = 362 };

static struct sockaddr_in address;
static uint32_t arguments[3];

static int call(int number, uint32_t first, uint32_t second, uint32_t third) {
  int result;
  __asm__ volatile("int $0x80"
                   : "=a"(result)
                   : "a"(number), "b"(first), "c"(second), "d"(third)
                   : "memory", "r8", "r9", "r10", "r11");
  return -result;
}

int main(void) {
  address = (struct sockaddr_in){AF_INET, htons(5000), {htonl(INADDR_LOOPBACK)}, {0}};
  arguments[0] = socket(AF_INET, SOCK_STREAM, 0);
  arguments[1] = (uintptr_t)&address;
  arguments[2] = sizeof address;
  printf("%d ", call(SOCKETCALL, CODE_OF_CONNECT, (uintptr_t)arguments, 0));
  printf("%d\n", call(CONNECT, socket(AF_INET, SOCK_STREAM, 0), arguments[1], arguments[2]));
}
