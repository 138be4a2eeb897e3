// The sandbox's mounts.
//
// A user namespace may not overlay a directory that has mounts below it. whatif then overlays each
// of its subdirectories, so that one mount of the host is split into several. Such an overlay, on
// what is a plain directory that the user could remove or rename on the host, is a split mount.
#pragma once
#include <stdbool.h>

#include "../common/wire.h"

// plan.c: follows whatif's instructions, then makes the result the root.
void build_root(Message *plan);

// mounts.c. Relative paths start in the run's directory.
typedef struct {
  const char *target, *lower;
  const char *layer;  // the upper directory; NULL for a read-only overlay
  const char *options;
  unsigned long flags;  // MS_ flags
  long long volume;     // see volume_of
  bool wants_xino;
  bool is_split;
} Overlay;

// Returns -1 with errno set when it fails.
int mount_overlay(const Overlay *overlay);
// For one that is mounted already. Only its target, volume and is_split count.
// For a sandbox in which init can neither keep inode numbers small (status.h) nor redirects short
// (stubs.h). It does without xino and metacopy.
void mount_unsupervised(void);
void remember_overlay(const Overlay *overlay);
// A writable bind takes the mounts below `source` along; a read-only one does not.
void bind_mount(const char *source, const char *target, bool read_only);
// A writable bind without devices.
void graft(const char *source, const char *target);
// Shows what the host has at `source`, read-only and without devices.
void expose(const char *source, const char *target, bool recursive);
void make_read_only(const char *target);

// Overlays with one volume number are a single mount on the host. 0 for a mount that is no overlay
// of ours. `mount` is an id from mount_id.
long long volume_of(unsigned long long mount);
// The same, but a graft counts as a part of the overlay that it lies on.
long long host_volume_of(unsigned long long mount);
bool has_grafts(void);
bool is_split_mount(unsigned long long mount);
bool has_split_mounts(void);
// Covers a directory with one that fails every listing and lookup, for root too. An empty one would
// tell a sync that the files are gone.
void bar_directory(const char *target);
