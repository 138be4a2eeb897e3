// A file that root moves or links becomes a stub with a redirect: its path in the lower layer. If
// that is too long, overlayfs fails the call with EXDEV. A file with its data needs no redirect.
#pragma once
#include "../common/caller.h"

void filter_redirected_calls(void);
// For a rename or a link: has overlayfs copy the file's data up, if its path may be too long.
void spare_long_redirect(const Notification *call, const SystemCall *row);
