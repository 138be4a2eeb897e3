// The plan of a commit: how each change gets onto the host.
//
// A slot is a free path, one rename away from a host directory, where a version can wait. A volume
// is a part of the filesystem within which a rename works: see site.ts.
import type { Problem } from '../../base/errors.js';
import {
  type Change,
  type ChangeSet,
  type NewVersion,
  originOf,
  type WithAfter,
  type WithBefore,
} from '../../tree/model.js';
import type { Stat } from '../../base/fs/stat.js';
import { CommitSite } from './site.js';

/**
 * Takes the host's version away: it is moved to `slot`. Without a slot it is an emptied directory,
 * which is removed.
 */
export interface Departure {
  change: WithBefore;
  slot?: string;
}

/**
 * Moves the new version onto the host from `from`. With a `slot`, it is swapped with the host's
 * version, which ends up in the slot.
 */
export interface Arrival {
  change: WithAfter;
  /** The change's source, if undefined. */
  from?: string | undefined;
  slot?: string | undefined;
  /** The content is written into the host's file instead, and `slot` gets a copy of the old. */
  inPlace?: true;
  /** Another name of the file is rewritten, which is all that this one needs. */
  follows?: true;
}

/** A new version that cannot be moved from where it is gets a copy at `to` first. */
export interface Copy {
  change: NewVersion;
  to: string;
  volume: string;
  /** Instead of a copy, another name for this host file. */
  linkTo?: string | undefined;
}

export interface Plan {
  set: ChangeSet;
  /** Further changes, which need no step: see bulk.ts. */
  bulk: readonly Change[];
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
  copies: Copy[];
  /** The host files that some of the copies are further names of. */
  linkTargets: Set<string>;
  /** Deepest first, by host path. */
  departures: Departure[];
  /** Parents first, by final path. */
  arrivals: Arrival[];
  problems: Problem[];
}

/**
 * Whether an earlier step of the commit may change this old version's ctime, by adding or removing
 * another hard link to it.
 */
export const movesCtimeOf = (plan: Plan, change: WithBefore): boolean =>
  change.before.links > 1 || plan.linkTargets.has(originOf(change));
