// A Node addon whose export is a mask of the signals that this process was started with as ignored:
// bit N for signal N. It needs no C library and no header, so one build fits every Node.
//
// Before any script runs, Node sets each ignored signal to its default, and leaves the others as
// the exec made them: with no flags. On x86-64 the C library adds SA_RESTORER to every action that
// it sets, so that flag is the trace. See PlatformInit in Node's src/node.cc.

enum { SYS_RT_SIGACTION = 13, SA_RESTORER = 0x04000000, STANDARD_SIGNALS = 32 };

// As the kernel has it. A handler of 0 is SIG_DFL.
typedef struct {
  unsigned long handler, flags, restorer, mask;
} Action;

int napi_create_uint32(void *environment, unsigned value, void **result);

static long read_action(long signal, Action *action) {
  register long mask_size __asm__("r10") = sizeof action->mask;
  long result = SYS_RT_SIGACTION;
  __asm__ volatile("syscall"
                   : "+a"(result)
                   : "D"(signal), "S"(0L), "d"(action), "r"(mask_size)
                   : "rcx", "r11", "memory");
  return result;
}

void *napi_register_module_v1(void *environment, void *exports) {
  unsigned mask = 0;
  for (int signal = 1; signal < STANDARD_SIGNALS; signal++) {
    Action action;
    if (read_action(signal, &action)) continue;
    if (action.handler == 0 && action.flags & SA_RESTORER) mask |= 1u << signal;
  }
  void *number;
  return napi_create_uint32(environment, mask, &number) ? exports : number;
}
