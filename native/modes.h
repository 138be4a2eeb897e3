// The helper's subcommands.
#pragma once

int serve_files(void);
int run_sandbox(char **arguments);
int run_fence(char **arguments);
int print_stamps(void);
int probe_mounts(char **paths);
