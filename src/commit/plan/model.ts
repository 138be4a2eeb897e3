// The plan of a commit: how each change gets onto the host.
//
// A slot is a free path, one rename away from a host directory, where a version can wait. A volume
// is a part of the filesystem within which a rename works: see site.ts.
import type { Problem } from '../../base/errors.js';
import { isClosed, type Stat, type Time } from '../../base/fs/stat.js';
import { mapped, mergeSorted, type Stream } from '../../base/stream.js';
import {
  type Change,
  compareChanges,
  isBorrowing,
  losesVersion,
  type NewVersion,
  originOf,
  sourceOf,
  type WithAfter,
  type WithBefore,
} from '../../tree/model.js';
import { isPlain, type StreamedSet } from '../../tree/stream.js';
import type { MovedFile } from './moved-files.js';
import { CommitSite } from './site.js';

/** A new version that cannot be moved from where it is gets a copy at `to` first. */
export interface Copy {
  to: string;
  volume: string;
  /** Instead of a copy, another name for this host file. */
  linkTo?: string | undefined;
}

/** What is done for one change. */
export interface Transfer {
  change: Change;
  /**
   * The host's version leaves by a step of its own: it is moved to `slot`. Without a slot it is an
   * emptied directory, which is removed.
   */
  departs: boolean;
  /**
   * How the new version gets there, unless it comes along with its directory.
   * - move: by a rename to a free path.
   * - swap: by an exchange with the host's version.
   * - rewrite: its content is written into the host's file, and `slot` gets a copy of the old.
   * - follow: another name of the file is rewritten, which is all that this one needs.
   */
  arrives: 'move' | 'swap' | 'rewrite' | 'follow' | undefined;
  /** Where the host's version ends up. */
  slot: string | undefined;
  copy: Copy | undefined;
}

export const isInPlace = ({ arrives }: Transfer): boolean =>
  arrives === 'rewrite' || arrives === 'follow';

/** Whether it is a plain file that comes or goes with its directory, and needs nothing else. */
export function isCarried({ change, departs, arrives, copy }: Transfer): boolean {
  if (departs || arrives || copy || !isPlain(change)) return false;
  return (
    change.kind === 'deleted' ||
    (change.kind === 'added' && !change.marks && !isClosed(change.after))
  );
}

/** For a change that needs nothing done, so far. */
export const transferOf = (change: Change): Transfer => ({
  change,
  departs: false,
  arrives: undefined,
  slot: undefined,
  copy: undefined,
});

export interface Plan {
  set: StreamedSet;
  /** In the order of the changes. */
  transfers: Stream<Transfer>;
  /**
   * The other changes: see `isCarried`. They are most of an install or of its removal, and only the
   * undo record has to go through them.
   */
  carried: Stream<Change>;
  /** The host directories in which the steps add or remove entries. */
  touched: Map<string, Stat>;
  /** The new directories that are filled entry by entry, by final path. */
  filled: Set<string>;
  /** The space that the displaced versions hold. */
  oldBytes: number;
  /** The size of the new versions. */
  newBytes: number;
  /** Whether any content is copied or rewritten, and not just renamed. */
  writesContent: boolean;
  /** The hard-linked host files that are moved aside, and the new names of host files. */
  relinked: Transfer[];
  /** Whether any version that is taken away has, or gets, other names. */
  hasLinks: boolean;
  /** The new versions whose content the undo record is to know, with every git index: see contents.ts. */
  toDigest: NewVersion[];
  /** The mtime that a new version gets in place of its own, if any: see preflight/times.ts. */
  newTimeOf?: ((change: Change) => Time | undefined) | undefined;
  /** As in the request. */
  isFresh: boolean;
  site: CommitSite;
  /** Where old versions are kept for an undo. It holds the slots on the store's volume. */
  oldVersions: string;
  /** For each other volume, a temporary directory that holds its slots. */
  staging: Map<string, string>;
  /** The subdirectories of those, over which the slots are spread. */
  buckets: string[];
  /** The user's own directories that must be opened for the time of the commit, by host path. */
  toOpen: Map<string, Stat>;

  /** The files that are simply renamed, by the host path that each leaves. */
  moved: Map<string, Renaming>;
  /** The host files that some of the copies are further names of. */
  linkTargets: Set<string>;

  problems: Problem[];
}

/**
 * Whether an earlier step of the commit may change this old version's ctime, by adding or removing
 * another hard link to it.
 */
export const movesCtimeOf = (plan: Plan, change: WithBefore): boolean =>
  change.before.links > 1 || plan.linkTargets.has(originOf(change));

/** The new version, with the mtime that it is to have on the host. */
export function placedVersionOf({ newTimeOf }: Plan, change: WithAfter): Stat {
  const time = newTimeOf?.(change);
  return time ? { ...change.after, ...time } : change.after;
}

type Renaming = MovedFile & { slot: string };

/** The renamed file that is this change's new version, if it is one. */
export function movedInBy({ moved }: Plan, change: Change): Renaming | undefined {
  const file = isBorrowing(change) ? moved.get(change.source) : undefined;
  return file?.to === change.path ? file : undefined;
}

/** The same for its old version. */
export const movedOutBy = ({ moved }: Plan, change: Change): Renaming | undefined =>
  moved.size > 0 && losesVersion(change) ? moved.get(originOf(change)) : undefined;

/** Where the new version waits for its step. What is renamed waits in its slot. */
export function waitingPlaceOf(plan: Plan, { change, slot, copy }: Transfer): string {
  const place = change.kind === 'renamed' ? slot : (copy?.to ?? movedInBy(plan, change)?.slot);
  return place ?? sourceOf(plan.set, change);
}

/** A transfer for every change, in their order. */
export const allTransfers = ({ transfers, carried }: Plan): Iterable<Transfer> =>
  carried.length === 0
    ? transfers
    : mergeSorted(mapped(carried, transferOf), transfers, (a, b) =>
        compareChanges(a.change, b.change),
      );

/** The changes again. Unlike the set's, they can still be read when the sandbox is gone. */
export const changesOf = (plan: Plan): Iterable<Change> => ({
  [Symbol.iterator]: () => mapped(allTransfers(plan), ({ change }) => change),
});
