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

/**
 * Windows finds config\secret.txt under CONFIG\Secret.txt, so a rule about one is about the other.
 */
export const globsIgnoreCase: boolean = isWindows;

/**
 * A glob in .gitignore's syntax. On Windows a backslash separates directories, and "[[]" stands for "[".
 */
export const withForwardSlashes = (glob: string): string =>
  isWindows ? glob.replaceAll('\\', '/') : glob;

const OWNER_WRITES = 0o200;

/**
 * Windows has only a read-only attribute, and Node reports 666 or 444 there, for directories too.
 * That would read as "anybody may write" and "nobody may enter". So this gives the mode that such an
 * entry usually has on Unix. Off Windows, and given its own result, it changes nothing.
 */
export function posixMode(type: string, mode: number): number {
  if (!isWindows) return mode;
  if (type === 'symlink') return 0o777;
  const readOnly = type === 'directory' ? 0o555 : 0o444;
  return readOnly | (mode & OWNER_WRITES);
}
