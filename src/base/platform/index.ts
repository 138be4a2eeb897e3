// The only place that asks Node which system this is, and what follows from the answer.
// What takes code to do differently is in linux.ts, darwin.ts and win32.ts: see system.ts.

export const platform: NodeJS.Platform = process.platform;

export const isLinux: boolean = platform === 'linux';
export const isMacOS: boolean = platform === 'darwin';
export const isWindows: boolean = platform === 'win32';

/** Whether whatif has any way to stop a command's writes outside its clone on this system. */
export const canBeFenced: boolean = isLinux || isMacOS;

/** Windows lets only an administrator flush a volume, so there each file is flushed on its own. */
export const canFlushFilesystem: boolean = !isWindows;

/** Windows refuses to rename a directory while any file below it is open. */
export const canMoveOpenFiles: boolean = !isWindows;
