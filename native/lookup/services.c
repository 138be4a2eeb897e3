// Reads the requests of each service's protocol, and tells look-ups from the rest: see services.h.
#include "services.h"

#include <stdint.h>
#include <sys/socket.h>

#include "../common/base.h"
#include "accounts.h"

static bool receive_more(const Client *client, Query *query, size_t size) {
  if (size > LONGEST_REQUEST - query->size) return false;
  char *end = query->bytes + query->size;
  if (size > 0 && recv(client->socket, end, size, MSG_WAITALL) != (ssize_t)size) return false;
  query->size += size;
  query->bytes[query->size] = 0;
  return true;
}

// From request_type in glibc's nscd-client.h. Host names are left out: the C library then resolves
// them itself, in the sandbox's network. So are the requests for a mapping of the whole cache.
enum {
  NSCD_VERSION = 2,
  NSCD_USER_BY_NAME = 0,
  NSCD_USER_BY_ID = 1,
  NSCD_GROUP_BY_NAME = 2,
  NSCD_GROUP_BY_ID = 3,
  NSCD_INVALIDATE = 10,
  NSCD_GROUPS_OF_USER = 15,
  NSCD_NETGROUP = 19,
  NSCD_IN_NETGROUP = 20,
};

static bool take_nscd_lookup(const Client *client, Query *query) {
  struct {
    uint32_t version, type, key_size;
  } header;
  if (!receive_more(client, query, sizeof header)) return false;
  memcpy(&header, query->bytes, sizeof header);
  if (header.version != NSCD_VERSION || !receive_more(client, query, header.key_size)) return false;
  const char *key = query->bytes + sizeof header;

  // nscd answers for the host's files too. With no answer, the C library reads the sandbox's.
  switch (header.type) {
    case NSCD_USER_BY_NAME:
    case NSCD_USER_BY_ID:
      return !has_changed_account(client->passwd, "/etc/passwd", key);
    case NSCD_GROUP_BY_NAME:
    case NSCD_GROUP_BY_ID:
    case NSCD_GROUPS_OF_USER:
      return !has_changed_account(client->group, "/etc/group", key);
    case NSCD_NETGROUP:
    case NSCD_IN_NETGROUP:
      return true;
    case NSCD_INVALIDATE:
      // useradd asks for this. The rule above has that effect, so say that it is done.
      send(client->socket, &(int32_t){0}, sizeof(int32_t), MSG_NOSIGNAL);
      return false;
    default:
      return false;
  }
}

// From sss_cli_command in sssd's sss_cli.h. The _EX commands are left out, since a flag of theirs
// invalidates the cache.
static bool is_sssd_lookup(uint32_t command) {
  static const struct {
    uint32_t first, last;
  } LOOKUPS[] = {
      {0x01, 0x01},  // the protocol's version
      {0x11, 0x15},  // users
      {0x21, 0x26},  // groups
      {0x61, 0x63},  // netgroups
      {0xa1, 0xa5},  // the names of ports
  };
  for (size_t i = 0; i < COUNT(LOOKUPS); i++)
    if (command >= LOOKUPS[i].first && command <= LOOKUPS[i].last) return true;
  return false;
}

static bool take_sssd_lookup(const Client *client, Query *query) {
  struct {
    uint32_t total_size, command, status, reserved;
  } header;
  if (!receive_more(client, query, sizeof header)) return false;
  memcpy(&header, query->bytes, sizeof header);
  if (header.total_size < sizeof header) return false;
  if (!receive_more(client, query, header.total_size - sizeof header)) return false;
  return is_sssd_lookup(header.command);
}

// A Varlink message is a JSON object with a NUL after it.
static bool receive_varlink(const Client *client, Query *query) {
  while (true) {
    char *next = query->bytes + query->size;
    ssize_t waiting = recv(client->socket, next, LONGEST_REQUEST - query->size, MSG_PEEK);
    if (waiting <= 0) return false;
    const char *end = memchr(next, 0, waiting);
    if (!receive_more(client, query, end ? end - next + 1 : waiting)) return false;
    if (end) return true;
    if (query->size == LONGEST_REQUEST) return false;
  }
}

static const char *skip_space(const char *text) {
  return text + strspn(text, " \t\r\n");
}

static bool is_userdb_lookup(const char *value) {
  return has_prefix(value, "\"io.systemd.UserDatabase.GetUserRecord\"") ||
         has_prefix(value, "\"io.systemd.UserDatabase.GetGroupRecord\"") ||
         has_prefix(value, "\"io.systemd.UserDatabase.GetMemberships\"");
}

// Every key "method", at any depth and in any case, must name a look-up. Only a \u escape could
// spell that key in another way.
static bool take_userdb_lookup(const Client *client, Query *query) {
  static const char KEY[] = "\"method\"";
  if (!receive_varlink(client, query) || strstr(query->bytes, "\\u")) return false;
  bool has_method = false;
  for (const char *key = strcasestr(query->bytes, KEY); key; key = strcasestr(key + 1, KEY)) {
    const char *after = skip_space(key + strlen(KEY));
    if (*after != ':') continue;
    if (!is_userdb_lookup(skip_space(after + 1))) return false;
    has_method = true;
  }
  return has_method;
}

static const Service SERVICES[] = {
    {"/var/run/nscd/socket", take_nscd_lookup},
    {"/run/nscd/socket", take_nscd_lookup},
    {"/var/lib/sss/pipes/nss", take_sssd_lookup},
    {"/run/systemd/userdb/", take_userdb_lookup},
};

const Service *service_at(const char *path) {
  for (const Service *service = SERVICES; service < SERVICES + COUNT(SERVICES); service++) {
    if (!has_prefix(path, service->path)) continue;
    const char *rest = path + strlen(service->path);
    bool is_directory = rest[-1] == '/';
    if (is_directory ? !strchr(rest, '/') : !*rest) return service;
  }
  return NULL;
}

bool host_has_services(void) {
  for (size_t i = 0; i < COUNT(SERVICES); i++)
    if (!access(SERVICES[i].path, F_OK)) return true;
  return false;
}
