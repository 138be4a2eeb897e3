// What each operating system does in its own way.

export interface ProcessInfo {
  pid: number;
  parent: number;
  name: string;
  /** Whether it was started with one of these, each given as NAME=value. */
  hasAnyVariable(entries: readonly string[]): boolean;
  /** Its current directory, if we may know. */
  directory(): string | undefined;
}

export interface System {
  /** Changes when the machine restarts. Undefined if it cannot be found out. */
  bootId(): string | undefined;
  /** When a process began, as digits. Undefined if it has ended, or does not let us ask. */
  startTime(pid: number): string | undefined;
  /** The ways to make `cp` copy a tree with all its metadata and follow no symlink, best first. */
  cpFlags: readonly (readonly string[])[];
  /** The one of those flags that clones, if a clone lacks the ACL and cannot cross volumes. */
  cloneFlag?: string;
  /** SEEK_DATA and SEEK_HOLE of lseek(2), where it has them. */
  seekWhence?: { data: number; hole: number };
  /** Whether `cp` leaves out an entry of this name when it copies a directory. */
  cpMaySkip(name: string): boolean;
  /** Lifts what keeps one of our own files from being removed, other than a directory's mode. */
  unlock: (path: string) => void;
  /** All that we can see. Not on Windows, where a job object knows a command's processes. */
  listProcesses(): ProcessInfo[];
  /** Splits `st_rdev`. */
  deviceNumbers(rdev: bigint): [major: bigint, minor: bigint];
}
