// The extended attributes that the command cannot read or write by itself, though it could on the
// host. Programs that copy attributes would drop these without a word:
//   - in a user namespace, an ACL that names another user or group;
//   - for root, trusted.* and security.*, which take CAP_SYS_ADMIN.
#pragma once
#include "../common/caller.h"
#include "sandbox.h"

// Adds blocks to a filter that has the call's number loaded.
void filter_attribute_calls(const Sandbox *sandbox);
// False if the call is left to be answered.
bool answer_attribute_call(const Sandbox *sandbox, int listener, const Notification *call);
