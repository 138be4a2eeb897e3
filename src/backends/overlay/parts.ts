// A layout is a list of parts, each of which becomes one mount in the sandbox. layout.ts plans it.
import type { FileType } from '../../base/fs/stat.js';
import type { Mount } from '../../base/platform/mounts.js';

export interface DirectoryEntry {
  name: string;
  type: FileType;
}

/** The host as this user meets it. */
export interface Host {
  /** Undefined if it cannot be reached. */
  typeOf(path: string): FileType | undefined;
  /** Undefined if it cannot be listed. */
  list(directory: string): DirectoryEntry[] | undefined;
  mayEnter(directory: string): boolean;
  mayWrite(path: string): boolean;
  /** Whether the command can get a private copy of the file to change. May spend a budget. */
  canCopy(path: string): boolean;
}

interface DirectoryPart {
  path: string;
  /** The host's mount that the directory lies on. */
  mount: Mount;
  writable: boolean;
}

/** A directory of the host behind overlayfs. */
export interface OverlayPart extends DirectoryPart {
  kind: 'overlay';
  /**
   * A split mount: the host has a plain directory here, which the command may remove or rename.
   * It is a mount only because its parent is a stand-in.
   */
  isSplit: boolean;
}

/**
 * A user namespace may not overlay a directory with mounts below it. A stand-in takes its place: a
 * new directory with the same names, on which further parts are mounted.
 */
export interface StandInPart extends DirectoryPart {
  kind: 'stand-in';
  entries: DirectoryEntry[];
  /** Its files that the command may change, which are copied into its layer. */
  copies: string[];
  /**
   * Those that it may change too, and that are exposed until it does: they are large, or
   * unreadable.
   */
  deferred?: string[];
}

export type Part =
  | OverlayPart
  | StandInPart
  /** A file that is a writable mount of its own: the command gets a copy. */
  | { kind: 'copy'; path: string }
  /** The host's own, read-only. */
  | { kind: 'expose'; path: string; recursive: boolean }
  /** The sandbox's own /proc and /dev; something empty in place of a mount; a directory that
   * cannot be read, in place of one that cannot be used. */
  | { kind: 'proc' | 'dev' | 'cover' | 'bar'; path: string };

/** Whether the command's changes at this part go to an upper layer of their own. */
export const hasLayer = (part: Part): boolean =>
  part.kind === 'copy' || ('writable' in part && part.writable);

/** The name of that layer's directory, from the part's place in the layout. */
export const layerName = (index: number): string => String(index);
