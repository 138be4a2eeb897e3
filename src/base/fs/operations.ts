// The file operations that whatif is built from. They run in batches, in the C helper where there
// is one (native/files/operations.c) and in Node where not. Paths are absolute, and no operation
// follows a symlink, in the last component or before it.
import type { ProgressMonitor } from '../progress.js';
import { FLAGS, hasFlag, sameXattrs, type Stat, type Time } from './stat.js';

export type Range = [start: number, end: number];

/** These only read, and each gives an answer or an errno. */
export type Question =
  | ['stat', path: string]
  /** The sum of the stamps in a directory: see tree/stamps.ts. */
  | ['stamps', path: string]
  /** Whether two files hold the same bytes. */
  | ['same', a: string, b: string]
  /** Whether `b` holds the bytes of `a`, and then more. */
  | ['extended', a: string, b: string]
  /** The next `Range`s of a file that are no holes, from an offset on. None only at the end. */
  | ['ranges', path: string, offset: number]
  /** Whether some process has this regular file open or mapped for writing, or locked. */
  | ['writers', path: string, ...inSlot: [] | [1]]
  /** Whether this is still that regular file, and has no such writers. */
  | [
      'intact',
      path: string,
      ino: number | string,
      size: number,
      mtime: number,
      mtimeNs: number,
      ctime: number,
      ctimeNs: number,
    ]
  /** Whether some process has locked this file or directory. */
  | ['locked', path: string]
  /**
   * Whether any file in a tree, but for git's own, has been written since that time. So it counts if
   * the tree has more entries than `budget`.
   */
  | ['written', top: string, since: number, sinceNs: number, budget: number, ...skip: string[]]
  /** Whether two files agree in the flags A and S of chattr, which no stat tells. */
  | ['sameflags', a: string, b: string]
  /** Whether this is a socket with a server, to which this user may connect. */
  | ['listens', path: string]
  /** The host file that an entry of an overlay's index stands for. */
  | ['origin', mount: string, indexName: string]
  /** The other way: the name that a host file has in the index of an overlay with this layer. */
  | ['indexname', path: string, layer: string]
  /** Paths that the user may change and overlayfs cannot copy up: native/files/foreign.h. */
  | ['foreign', top: string, budget: number, kind: number, ...skipped: [] | [string]];

export type Action =
  /** Never replaces anything. */
  | ['move', from: string, to: string]
  /** `held` is ours. Where the swap cannot be atomic, the other waits at `held`.swap meanwhile. */
  | ['exchange', held: string, path: string]
  /** One entry with its metadata. A directory comes out empty, and open to its owner. */
  | ['copy', from: string, to: string]
  /** The same from a layer, whose modes may shut its owner out. */
  | ['copyown', from: string, to: string]
  /** Content only, keeping the inode. */
  | ['overwrite', from: string, to: string]
  | ['link', from: string, to: string]
  /** Fails unless the path is that inode ("" for any), with any size and times that are given. */
  | [
      'expect',
      path: string,
      ino: number | string,
      ...version:
        | []
        | [size: number, mtime: number, mtimeNs: number]
        | [size: number, mtime: number, mtimeNs: number, ctime: number, ctimeNs: number],
    ]
  /** `remove` takes a whole tree, and never enters another mount. `mkdir` makes mode 700. */
  | ['mkdir' | 'rmdir' | 'remove' | 'whiteout' | 'fsync' | 'syncfs', path: string]
  /** If somebody has this file open for writing, starts to write its dirty pages out. */
  | ['writeout', path: string]
  | ['chmod', path: string, mode: number]
  | ['chflags', path: string, set: number, clear: number]
  | ['chown', path: string, uid: number, gid: number]
  | ['mtime', path: string, seconds: number, nanoseconds: number]
  | ['setxattr', path: string, name: string, hex: string]
  | ['removexattr', path: string, name: string]
  /** Removes the extended attributes whose names have a prefix. */
  | ['unmark', path: string, prefix: string];

/**
 * A failure ends the batch, unless the name begins with "?" (carry on) or "!" (skip to after the
 * next "end"). `optional` and `onlyIf` write those.
 */
export type Operation = Action | [`${'?' | '!'}${Action[0]}`, ...(string | number)[]] | ['end'];

/** For `chown`: leaves that id as it is, as in chown(2). */
export const SAME_ID = -1;

export const optional = ([name, ...rest]: Action): Operation => [`?${name}`, ...rest];

/** The operations run only if the condition succeeds. */
export const onlyIf = ([name, ...rest]: Action, operations: Operation[]): Operation[] => [
  [`!${name}`, ...rest],
  ...operations,
  ['end'],
];

export const setMtime = (path: string, time: Time): Action => [
  'mtime',
  path,
  time.mtime,
  time.mtimeNs,
];

/** The only flag of a stat that a command can change, and that a copy may have. */
export const setNoDump = (path: string, to: Stat): Action =>
  hasFlag(to, 'd') ? ['chflags', path, FLAGS.d, 0] : ['chflags', path, 0, FLAGS.d];

/** Turns the mode, owner, extended attributes and no-dump flag of `from` into those of `to`. */
export function setAttributes(path: string, from: Stat, to: Stat): Action[] {
  const actions = hasFlag(from, 'd') === hasFlag(to, 'd') ? [] : [setNoDump(path, to)];
  const uid = from.uid === to.uid ? SAME_ID : to.uid;
  const gid = from.gid === to.gid ? SAME_ID : to.gid;
  const newOwner = uid !== SAME_ID || gid !== SAME_ID;
  if (newOwner) actions.push(['chown', path, uid, gid]);
  for (const name of Object.keys(from.xattrs ?? {})) {
    if (to.xattrs?.[name] === undefined) actions.push(['removexattr', path, name]);
  }
  // chown clears setuid and file capabilities, and an ACL rewrites the mode: hence this order.
  for (const [name, value] of Object.entries(to.xattrs ?? {})) {
    if (from.xattrs?.[name] !== value || (newOwner && name === 'security.capability'))
      actions.push(['setxattr', path, name, value]);
  }
  if (newOwner || from.mode !== to.mode || !sameXattrs(from, to))
    actions.push(['chmod', path, to.mode]);
  return actions;
}

/** Gives an entry the owner, extended attributes and mode of `to`, whatever it has now. */
export function setAllAttributes(path: string, to: Stat): Action[] {
  const xattrs = Object.entries(to.xattrs ?? {});
  return [
    ...(hasFlag(to, 'd') ? [setNoDump(path, to)] : []),
    ['chown', path, to.uid, to.gid],
    ...xattrs.map(([name, value]): Action => ['setxattr', path, name, value]),
    ['chmod', path, to.mode],
  ];
}

export interface WalkOptions {
  depth?: number;
  /** The prefix of overlayfs's own attributes, which are then reported as `marks`. */
  marks?: string;
  /** Directories that are listed but not entered. Mount points never are. */
  skip?: readonly string[];
}

export interface LayerHints {
  /** When the inode was made, in milliseconds; 0 if unknown. */
  born: number;
  /** All three times of this directory are equal, as only `touch` leaves them. */
  touched?: true;
  marks?: Record<string, string>;
}

/** Parents come first; the top has depth 0. */
export type WalkEntry = [depth: number, name: string, stat: Stat, hints?: LayerHints];

/**
 * What carries the operations out. Others use it through batch.ts. A long copy, comparison or
 * removal adds to the monitor's tally, and stops halfway at its signal.
 */
export interface Executor {
  /** Gets ready ahead of the first use. */
  start?(helpers: number): void;
  /** An answer for each, or the errno of its failure. */
  ask(questions: Question[], monitor?: ProgressMonitor): Promise<unknown[]>;
  /** Begins when `turn` resolves, and not at all if that rejects. */
  perform(operations: Operation[], turn?: Promise<void>, monitor?: ProgressMonitor): Promise<void>;
  /** Calls `visit` with the index of the top and each entry. Gives `true` or an errno for each. */
  walk(
    tops: readonly string[],
    options: WalkOptions,
    visit: (top: number, entry: WalkEntry) => void,
  ): Promise<(true | number)[]>;
}
