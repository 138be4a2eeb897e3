// --trace: reports the paths and network peers that system calls name.
#pragma once
#include "caller.h"

bool is_traced(const SystemCall *row);
void trace_call(const Notification *call);
