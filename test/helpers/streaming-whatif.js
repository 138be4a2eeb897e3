// The command, with so little room in memory that even a few changes are streamed from disk.
import { SPOOL_LIMITS } from '#src/base/fs/spool.js';
import { start } from '#src/cli/main.js';

Object.assign(SPOOL_LIMITS, { held: 0, block: 2, run: 3, window: 4 });
start(() => {});
