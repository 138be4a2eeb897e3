// Reads and writes extended attributes for the command: see attributes.h.
#include "attributes.h"

#include <fcntl.h>
#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/xattr.h>

#include "../common/xattrs.h"
#include "acls.h"
#include "subject.h"

typedef enum { GET, LIST, SET, REMOVE } Action;

static const struct {
  int numbers[3];
  Action action;
} CALLS[] = {
    {{SYS_getxattr, SYS_lgetxattr, SYS_fgetxattr}, GET},
    {{SYS_listxattr, SYS_llistxattr, SYS_flistxattr}, LIST},
    {{SYS_setxattr, SYS_lsetxattr, SYS_fsetxattr}, SET},
    {{SYS_removexattr, SYS_lremovexattr, SYS_fremovexattr}, REMOVE},
};

// The positions of arguments. listxattr has no name, so its others come one earlier.
enum { NAME = 1, VALUE, SIZE, FLAGS };
// `ls -l` asks for each file's SELinux label with a buffer of this size, and never for an ACL.
enum { LABEL_BUFFER_SIZE = 255 };
// A result that is neither a size nor a negative errno.
enum { NOT_OURS = -(1 << 20) };

// An ACL that only repeats the mode, as `cp -p` sets on each file.
enum { PLAIN_ACL_SIZE = 28 };

typedef struct {
  const Notification *call;
  const SystemCall *row;
  Action action;
  char name[PATH_MAX];
  unsigned long long address;  // of the caller's buffer
  size_t size;
} Request;

static char value[XATTR_MAX];

// `cp -p` reads each file's ACL through a descriptor. That call is let through for speed, and
// set_acl makes up for it.
static void filter_acl_call(int number, Action action) {
  if ((action != GET && action != SET) || number == SYS_fgetxattr) return;
  int call = bpf_begin_if(number);
  bpf_load(CALL_ARGUMENT(SIZE));
  // The kernel has the right answer to a question for the size.
  bpf_return_if(0, ALLOW);
  bpf_return_if(action == GET ? LABEL_BUFFER_SIZE : PLAIN_ACL_SIZE, ALLOW);
  bpf_return(NOTIFY);
  bpf_end_if(call);
}

void filter_attribute_calls(const Sandbox *sandbox) {
  for (size_t i = 0; i < COUNT(CALLS); i++) {
    for (size_t variant = 0; variant < COUNT(CALLS[i].numbers); variant++) {
      if (sandbox->has_user_namespace)
        filter_acl_call(CALLS[i].numbers[variant], CALLS[i].action);
      else
        bpf_return_if(CALLS[i].numbers[variant], NOTIFY);
    }
  }
}

// Hands `value` to the caller as getxattr and listxattr do.
static ssize_t deliver(const Request *request, ssize_t length) {
  if (length < 0) return -errno;
  if (request->size == 0) return length;
  if ((size_t)length > request->size) return -ERANGE;
  return write_memory(request->call, request->address, value, length) ? length : -EFAULT;
}

static bool fetch_value(const Request *request) {
  return request->size <= XATTR_MAX &&
         read_memory(request->call, request->address, value, request->size);
}

// `cp -a` and `ls -l` ask about each file, and nearly all have no attribute. One call tells that.
static bool may_have_attributes(const Request *request) {
  const SystemCall *row = request->row;
  char path[PATH_MAX] = "", link[PROC_LINK_MAX + PATH_MAX];
  if (row->path != NONE && !read_path(request->call, row->path, path)) return false;
  name_start_directory(request->call, row->dir, path, link);
  if (*path) strcat(strcat(link, "/"), path);
  return (row->follows_symlink ? listxattr : llistxattr)(link, NULL, 0) != 0;
}

// ACLs.

static ssize_t get_acl(const Request *request, const Subject *subject) {
  if (!names_others(value, getxattr(subject->link, request->name, value, XATTR_MAX)))
    return NOT_OURS;
  ssize_t length = read_real_acl(subject->fd, request->name, value);
  return length < 0 ? NOT_OURS : deliver(request, length);
}

static ssize_t set_acl(const Request *request, const Subject *subject) {
  if (!fetch_value(request) || !names_others(value, request->size)) return NOT_OURS;
  int error = write_real_acl(request->call->pid, subject, request->name, value, request->size);
  // ENOENT: it is open, and has no name.
  return error == ENOENT ? NOT_OURS : -error;
}

static bool is_acl_request(const Request *request) {
  if (request->action != GET && request->action != SET) return false;
  if (!has_prefix(request->name, "system.posix_acl_")) return false;
  return request->action == SET || may_have_attributes(request);
}

// Root's attributes.

// overlayfs keeps its marks under trusted.overlay., and the command needs no help with capabilities
// or with the labels that a security module decides on.
static bool is_privileged_name(const char *name, Action action) {
  if (has_prefix(name, "trusted.")) return !has_prefix(name, "trusted.overlay.");
  return action != GET && has_prefix(name, "security.") && strcmp(name, "security.capability") &&
         strcmp(name, "security.selinux") && !has_prefix(name, "security.SMACK");
}

static bool lists_trusted_names(ssize_t size) {
  FOR_EACH_XATTR (name, value, size) {
    if (is_privileged_name(name, GET)) return true;
  }
  return false;
}

// On the host it would have all capabilities, if it has those that the sandbox has left it.
static bool is_root(pid_t process) {
  unsigned long long effective = strtoull(status_field(process, "CapEff"), NULL, 16);
  return effective >> CAP_SETFCAP & 1 && effective >> CAP_DAC_OVERRIDE & 1;
}

static ssize_t act_for_root(const Request *request, const char *link) {
  if (!is_root(request->call->pid)) return NOT_OURS;
  if (request->action == GET)
    return deliver(request, getxattr(link, request->name, value, XATTR_MAX));
  if (request->action == REMOVE) return removexattr(link, request->name) ? -errno : 0;
  if (request->action == LIST) {
    ssize_t size = listxattr(link, value, XATTR_MAX);
    return lists_trusted_names(size) ? deliver(request, size) : NOT_OURS;
  }
  if (!fetch_value(request)) return NOT_OURS;
  int flags = request->call->data.args[FLAGS];
  return setxattr(link, request->name, value, request->size, flags) ? -errno : 0;
}

static bool is_request_for_root(const Request *request) {
  if (request->action == LIST) return may_have_attributes(request);
  return is_privileged_name(request->name, request->action);
}

// Both.

static bool parse_request(const Notification *call, Request *request) {
  for (size_t i = 0; i < COUNT(CALLS); i++) {
    for (size_t variant = 0; variant < COUNT(CALLS[i].numbers); variant++) {
      if (CALLS[i].numbers[variant] != call->data.nr) continue;
      int shift = CALLS[i].action == LIST;
      request->call = call;
      request->row = next_row_of(call, NULL);
      request->action = CALLS[i].action;
      request->address = call->data.args[VALUE - shift];
      request->size = call->data.args[SIZE - shift];
      request->name[0] = 0;
      return request->action == LIST || read_path(call, NAME, request->name);
    }
  }
  return false;
}

static ssize_t carry_out(const Sandbox *sandbox, const Request *request, const Subject *subject) {
  if (!shares_user_namespace(request->call->pid)) return NOT_OURS;
  if (!sandbox->has_user_namespace) return act_for_root(request, subject->link);
  return request->action == GET ? get_acl(request, subject) : set_acl(request, subject);
}

bool answer_attribute_call(const Sandbox *sandbox, int listener, const Notification *call) {
  Request request;
  if (!parse_request(call, &request)) return false;
  if (sandbox->has_user_namespace ? !is_acl_request(&request) : !is_request_for_root(&request))
    return false;
  Subject subject;
  if (!open_subject(call, request.row, &subject)) return false;
  ssize_t result = carry_out(sandbox, &request, &subject);
  close(subject.fd);

  if (result == NOT_OURS) return false;
  if (result < 0)
    answer_call(listener, call, -result);
  else
    answer_with_result(listener, call, result);
  return true;
}
