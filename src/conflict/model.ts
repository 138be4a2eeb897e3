// A conflict, as data. Its cause is a code, which reasons.ts puts into words for people.
import type { FileType, Stat } from '../base/fs/stat.js';
import type { Change, StaleCode } from '../tree/model.js';
import type { Unit } from '../tree/units.js';

export type Cause =
  | { code: StaleCode | 'created-in-removed' | 'other-spelling' | 'other-directory' }
  /** Both sides have written the file, with the same bytes. Still these are two updates. */
  | { code: 'written-twice' }
  /** What the host has there now: in place of the entry, or of a directory on the way to it. */
  | { code: 'other-type' | 'not-a-directory'; type: FileType }
  /** Both sides have moved a ref of git's. */
  | { code: 'diverged'; ref: 'branch' | 'tag' | 'ref'; name: string }
  /** Both sides have staged something else at this path of git's index. */
  | { code: 'staged'; name: string }
  /** The process that has the file, if that can be found. */
  | { code: 'in-use'; user: FileUser | undefined };

export interface FileUser {
  pid: number;
  name: string;
  use: 'open' | 'mapped' | 'locked';
}

/** Something on the host that a commit would overwrite or lose. */
export interface Conflict {
  path: string;
  cause: Cause;
  /** The change that it stands in the way of. Undefined if it concerns a directory around some. */
  change?: Change;
  /** What the host has there. */
  now?: Stat | undefined;
  /** Set if the path belongs to a unit, which must not be overwritten. */
  unit?: Unit['kind'] | undefined;
  /** Set if a merge was asked for, and could not be made. */
  whyNotMerged?: string | undefined;
}

/** Whether the host has edited the entry, so that a merge may get past it. */
export const isEdit = ({ cause }: Conflict): boolean =>
  ['changed', 'changed-during-run', 'changed-during-commit', 'written-twice'].includes(
    cause.code,
  ) ||
  (cause.code === 'diverged' && cause.ref === 'branch');

export const isDivergence = ({ cause }: Conflict): boolean => cause.code === 'diverged';

export const isWrittenTwice = ({ cause }: Conflict): boolean => cause.code === 'written-twice';

/** To overwrite the host's side would lose rows, or make a package manager forget a package. */
export const isInUnit = ({ unit }: Conflict): boolean => unit !== undefined;
