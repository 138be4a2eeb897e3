// What goes into bringing a sandbox's work home as a branch, and what comes of it.
import type { Change, ChangeSet } from '../../tree/model.js';
import type { Choice } from '../../tree/select.js';
import type { GitStart } from '../start.js';

export interface BranchOptions extends Choice {
  /** Without "refs/heads/". */
  name: string;
  /** Finds out all, and changes nothing. */
  dryRun?: boolean | undefined;
  signal?: AbortSignal | undefined;
}

/** What a sandbox has to bring. */
export interface Work {
  /** The sandbox's, by which a branch is known as its own. */
  id: string;
  set: ChangeSet;
  /** Where its latest command ran, and when that began. */
  cwd: string;
  time: number;
  start: GitStart | undefined;
  /** The files that a directory was frozen with, as additions. Undefined unless it is frozen. */
  frozenIn(directory: string): Change[] | undefined;
  /** The paths that it could not see. */
  hidden: readonly string[];
  /** Its files may still come and go. */
  isRunning: boolean;
  /** For the commit of what is uncommitted. */
  message: string;
}

export type LeftReason =
  /** It is not in the work tree. */
  | 'outside'
  /** Git ignores it, or has been told not to look at it. */
  | 'ignored'
  /** It is in another repository, which is no submodule that the host has checked out. */
  | 'nested'
  /** Git cannot hold an entry of this type or name. */
  | 'unsupported'
  /** The command moved the host's untracked file, which the host has changed since. */
  | 'outdated'
  /** The paths or filters leave it out. */
  | 'unchosen'
  /** It is a hook or a setting of the repository. */
  | 'setting';

/** A change that is not on the branch. */
export interface Left {
  path: string;
  reason: LeftReason;
}

export interface Branched {
  branch: string;
  /** The commit that the branch is at, and the one that it was at before. */
  tip: string;
  previous: string | null;
  /** How many of the sandbox's own commits were on none of the host's refs. */
  commits: number;
  /** How many files the last commit changes, which has what was uncommitted. With 0 there is none. */
  uncommitted: number;
  /** The work trees of the submodules that have got a branch of the same name. */
  submodules: string[];
  left: Left[];
  /** The sandbox's other branches, tags and stash, where they have commits that did not come. */
  leftRefs: string[];
}

/** A file, symlink or submodule in a commit. */
export interface TreeEntry {
  mode: string;
  id: string;
}

/** By path in the work tree, with forward slashes. */
export type Tree = Map<string, TreeEntry>;

export const GITLINK = '160000';
