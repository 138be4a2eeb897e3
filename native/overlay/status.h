// Answers stat and its relatives, where the kernel's answer would mislead the command. That is
// slow, so whatif asks for each of the two only where it has seen the need.
//
// - Owners: without root, all other users and groups show as 65534.
// - Inode numbers: the option xino gives an overlay's files the device number of its directories,
//   which `du -x` needs. It sets a high bit of the inode number for that, and a JavaScript number
//   then takes a thousand files for one.
#pragma once
#include "sandbox.h"

// Adds blocks to a filter that has the call's number loaded.
void filter_status_calls(const Sandbox *sandbox);
// False if the call is none of these.
bool answer_status_call(const Sandbox *sandbox, int listener, const Notification *call);
