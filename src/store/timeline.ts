// The list of a sandbox's checkpoints. It is part of sandbox.json, so it changes in the same atomic
// step as the sandbox does. What each checkpoint holds lies in `checkpoints/`: see ../checkpoints/.
import * as v from 'valibot';

/** The folder in a sandbox's directory. */
export const CHECKPOINTS = 'checkpoints';
/** The number that stands for the sandbox as it was before its first run. */
export const START = 0;

export interface CheckpointRecord {
  number: number;
  time: number;
  /** The user's words, or the command line of the run that it ends. */
  text: string;
  /** The size of the step that led here: how many paths changed, and their new bytes. */
  changes: number;
  bytes: number;
  /** The checkpoint that its step leads on from. */
  base: number;
  /**
   * The id of its step's files. Without one it is pending: it equals the sandbox as it is now, and
   * is copied only when that is about to change. Most never are.
   */
  step?: string | undefined;
}

/** A commit of some of the changes. The checkpoints before it describe a host that is no more. */
export interface PartialCommit {
  id: string;
  /** The number of the first checkpoint that comes after it. */
  before: number;
  /** A rewind leaves its paths as the host has them. */
  outlastsRewind?: boolean | undefined;
}

export interface Timeline {
  /** Oldest first. */
  checkpoints: CheckpointRecord[];
  commits: PartialCommit[];
  /** The checkpoint that the sandbox was at most recently. */
  head: number;
  /** The revision of the sandbox's changes that is just what the head holds, if one is known. */
  headRevision?: number | undefined;
  nextNumber: number;
}

export const NO_TIMELINE: Timeline = { checkpoints: [], commits: [], head: START, nextNumber: 1 };

/** The bytes of a sandbox's new versions, with those that only its checkpoints still hold. */
export function sandboxSize({
  bytes,
  revision,
  timeline = NO_TIMELINE,
}: {
  bytes: number;
  revision: number;
  timeline?: Timeline | undefined;
}): number {
  const inCheckpoints = timeline.checkpoints.reduce((sum, step) => sum + step.bytes, 0);
  // At a checkpoint, the steps have counted the present versions too.
  const isAtCheckpoint = timeline.headRevision === revision;
  return isAtCheckpoint ? Math.max(bytes, inCheckpoints) : bytes + inCheckpoints;
}

/** An id becomes part of a path. */
const ID = v.pipe(v.string(), v.regex(/^\w+$/));

export const TIMELINE = v.object({
  checkpoints: v.array(
    v.object({
      number: v.number(),
      time: v.number(),
      text: v.string(),
      changes: v.number(),
      bytes: v.number(),
      base: v.number(),
      step: v.optional(ID),
    }),
  ),
  commits: v.array(
    v.object({ id: ID, before: v.number(), outlastsRewind: v.optional(v.boolean()) }),
  ),
  head: v.number(),
  headRevision: v.optional(v.number()),
  nextNumber: v.number(),
});
