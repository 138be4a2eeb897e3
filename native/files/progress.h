// Lets whatif follow and stop a long batch. About every 100 ms the event "working" says how much
// was done since the last. To stop the batch, whatif sends its number, counted from 0, back through
// the socket of our output: the input may be full of later batches.
#pragma once
#include <stdbool.h>

// In the other modes nobody calls this, and then `note_work` does nothing.
void begin_batch(void);
// Call between two pieces of an operation, from any thread, but not within a line of output. Fails
// with ECANCELED if the batch is to stop.
int note_work(long long bytes, long long entries);
bool is_batch_cancelled(void);
