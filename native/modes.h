// The helper's modes. Each returns the exit status. docs/dev/protocol.md has their messages.
#pragma once

// These read stdin and write stdout.
int serve_files(void);
int probe_mounts(void);
int run_gateway(void);

// These talk over the socket `control`. The descriptors below that number are the command's.
int run_sandbox(int control);
int run_join(int control);
int run_fence(int control);
