// Builds the sandbox's root at stage/root in the run's directory, by the instructions that
// src/backends/overlay/instructions.ts gives. src/base/helper/protocol.ts says what each one means.
#include <fcntl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "../common/base.h"
#include "../common/errors.h"
#include "../common/report.h"
#include "known.h"
#include "mounts.h"
#include "own_copy.h"
#include "prepare.h"

static void run_overlay(const char *target, const Record *fields) {
  Overlay overlay = {
      .target = target,
      .lower = text_field(fields, "lower"),
      .layer = has_field(fields, "layer") ? text_field(fields, "layer") : NULL,
      .options = text_field(fields, "options"),
      .flags = number_field(fields, "flags"),
      .volume = number_field(fields, "volume"),
      .wants_xino = flag_field(fields, "xino"),
      .is_split = flag_field(fields, "split"),
  };
  bool is_required = flag_field(fields, "required");
  if (!mount_overlay(&overlay)) return;
  if (is_required) fail_as(FAILURE_MOUNT, "mount an overlay on", overlay.lower);
  // ENOENT: the host has removed the directory since the plan was made.
  if (overlay.layer && errno != ENOENT) report_path_error("read-only", overlay.lower, errno);
  expose(overlay.lower, target, false);
}

static void run_create(const char *target, const Record *fields) {
  mode_t mode = number_field(fields, "mode");
  int result = S_ISDIR(mode) ? mkdir(target, mode & 07777) : mknod(target, mode, 0);
  if (result && errno != EEXIST) fail("create", target);
}

static void run_symlink(const char *target, const Record *fields) {
  if (symlink(text_field(fields, "text"), target)) fail("create the symlink", target);
}

static void run_expose(const char *target, const Record *fields) {
  expose(text_field(fields, "source"), target, flag_field(fields, "recursive"));
}

static void run_bind(const char *target, const Record *fields) {
  bind_mount(text_field(fields, "source"), target, false);
}

static void run_graft(const char *target, const Record *fields) {
  graft(text_field(fields, "source"), target);
}

static void run_move(const char *target, const Record *fields) {
  if (mount(text_field(fields, "source"), target, NULL, MS_MOVE, NULL))
    fail("move a mount to", target);
}

static void run_cover(const char *target, const Record *fields) {
  (void)fields;
  struct stat st;
  if (lstat(target, &st)) {
    if (is_out_of_reach(errno)) return;
    fail("hide", target);
  }
  if (S_ISLNK(st.st_mode)) return;
  bind_mount(S_ISDIR(st.st_mode) ? "stage/empty" : "stage/blank", target, true);
}

static void run_bar(const char *target, const Record *fields) {
  struct stat st;
  if (!lstat(target, &st) && S_ISDIR(st.st_mode))
    bar_directory(target);
  else
    run_cover(target, fields);
}

static void run_seal(const char *target, const Record *fields) {
  (void)fields;
  make_read_only(target);
}

// A failure is no harm: the entry may be gone already, and the commit checks permissions again.
static void run_pin(const char *target, const Record *fields) {
  (void)fields;
  mount(target, target, NULL, MS_BIND, NULL);
}

static void run_own(const char *target, const Record *fields) {
  (void)fields;
  cover_with_own_copy(target);
}

static void run_track(const char *target, const Record *fields) {
  track_entry((Place){AT_FDCWD, target}, text_field(fields, "kind"));
}

static void run_watch(const char *target, const Record *fields) {
  (void)target;
  (void)fields;
  watch_all_changes();
}

static const struct {
  const char *name;
  void (*run)(const char *target, const Record *fields);
  const char *keys[10];
} INSTRUCTIONS[] = {
    {"create", run_create, {"target", "mode"}},
    {"overlay",
     run_overlay,
     {"target", "lower", "layer", "options", "flags", "volume", "split", "required", "xino"}},
    {"symlink", run_symlink, {"target", "text"}},
    {"expose", run_expose, {"target", "source", "recursive"}},
    {"bind", run_bind, {"target", "source"}},
    {"graft", run_graft, {"target", "source"}},
    {"move", run_move, {"target", "source"}},
    {"cover", run_cover, {"target"}},
    {"bar", run_bar, {"target"}},
    {"seal", run_seal, {"target"}},
    {"own", run_own, {"target"}},
    {"track", run_track, {"target", "kind"}},
    {"watch", run_watch, {"target"}},
    {"pin", run_pin, {"target"}},
};

static void follow_instruction(Record *record) {
  for (size_t i = 0; i < COUNT(INSTRUCTIONS); i++) {
    if (strcmp(INSTRUCTIONS[i].name, record->name)) continue;
    name_fields_by_key(record, INSTRUCTIONS[i].keys);
    INSTRUCTIONS[i].run(text_field(record, "target"), record);
    return;
  }
  refuse_message("unknown instruction", record->name);
}

// pivot_root(".", ".") puts the old root on top of the new one: see pivot_root(2). With that
// detached, no path leads back to the host.
static void change_root(void) {
  if (chdir("stage/root")) fail("enter the new root", "");
  if (syscall(SYS_pivot_root, ".", ".")) fail_as(FAILURE_MOUNT, "change the root", "");
  if (umount2(".", MNT_DETACH)) fail_as(FAILURE_MOUNT, "detach the old root", "");
  if (chdir("/")) fail("enter", "/");
}

void build_root(Message *plan) {
  if (chdir("..")) fail("go from the stage to the run's directory", "");
  mode_t users_umask = umask(0);
  while (has_more_records(plan)) {
    Record record = take_record(plan);
    follow_instruction(&record);
    free_record(&record);
  }
  umask(users_umask);
  change_root();
}
