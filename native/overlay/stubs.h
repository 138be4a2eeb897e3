// With metacopy, root's overlays copy up only the metadata of a file: a stub. Two kinds of call
// need help with that.
#pragma once
#include "../common/caller.h"

void filter_stub_calls(void);

// A stub that is moved or linked gets a redirect: its path in the lower layer. If that is too long,
// the call fails with EXDEV. So this has overlayfs copy the data up first, which needs no redirect.
void spare_long_redirect(const Notification *call, const SystemCall *row);

// GNU touch opens its file for writing, which copies the data up. Where that fails, it sets the
// times by the path, to the same effect. So for a large file, the open is to be refused.
bool is_needless_open(const Notification *call);
