// Connects to a server of its own again and again, and prints the seconds that one connect takes.
#include <arpa/inet.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

enum { CONNECTS = 5000 };

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

int main(void) {
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  struct sockaddr *any = (struct sockaddr *)&address;
  socklen_t size = sizeof address;
  int server = socket(AF_INET, SOCK_STREAM, 0);
  if (bind(server, any, size) || listen(server, 1) || getsockname(server, any, &size)) return 1;
  double total = 0;
  for (int i = 0; i < CONNECTS; i++) {
    int client = socket(AF_INET, SOCK_STREAM, 0);
    double start = now();
    if (connect(client, any, size)) return 1;
    total += now() - start;
    close(accept(server, NULL, NULL));
    close(client);
  }
  fprintf(stderr, "%.9f\n", total / CONNECTS);
}
