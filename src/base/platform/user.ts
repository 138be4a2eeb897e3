// Who is running whatif, and what they may do with a file.
import { accessSync, constants } from 'node:fs';
import { homedir } from 'node:os';
import { codeOf } from '../errors.js';
import { raw } from '../text/bytes.js';

// Windows has no ids, and Node reports 0 as every file's owner there.
export const uid = process.geteuid?.() ?? 0;
export const gid = process.getegid?.() ?? 0;
export const isRootUser = process.geteuid?.() === 0;
/** Whether this user has an owner's rights over the file. */
export const isMine = (file: { uid: number }): boolean => isRootUser || file.uid === uid;
export const isMyGroup = (group: number): boolean =>
  group === gid || (process.getgroups?.() ?? []).includes(group);

const PROGRAMS_THAT_BECOME_ROOT = ['sudo', 'sudo-rs', 'doas', 'su', 'pkexec', 'run0'];
export const becomesRoot = (program: string): boolean =>
  PROGRAMS_THAT_BECOME_ROOT.includes(program);

/** Empty for a user with neither $HOME nor a passwd entry. */
export function homeDirectory(): string {
  try {
    return homedir();
  } catch {
    return '';
  }
}

/** Expands a leading ~, for a path that no shell has seen. */
export const withHome = (path: string): string => path.replace(/^~(?=$|[/\\])/, homeDirectory);

/** Why this user may not use the path in that way (EACCES, EROFS...), or undefined if they may. */
export function denial(path: string, mode: number): string | undefined {
  const limit = Error.stackTraceLimit;
  // A refusal is an ordinary answer here, and its stack trace would cost ten times the system call.
  Error.stackTraceLimit = 0;
  try {
    accessSync(raw(path), mode);
    return undefined;
  } catch (error) {
    return codeOf(error);
  } finally {
    Error.stackTraceLimit = limit;
  }
}

export const mayRead = (path: string): boolean => !denial(path, constants.R_OK);
export const mayWrite = (path: string): boolean => !denial(path, constants.W_OK);
export const mayEnter = (path: string): boolean => !denial(path, constants.X_OK);
