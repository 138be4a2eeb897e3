// Conflicts in words. Programs get these texts as `reason`, so they stay as they are. Nothing in
// whatif reads them back: it goes by the codes of model.ts.
import { visible } from '../base/text/quote.js';
import { type Problem, WhatifError } from '../base/errors.js';
import { counted } from '../base/text/units.js';
import type { StaleCode } from '../tree/model.js';
import {
  type Cause,
  type Conflict,
  type FileUser,
  isDivergence,
  isInUnit,
  isWrittenTwice,
} from './model.js';

const STALE_REASONS: Record<StaleCode, string> = {
  'changed': 'changed on the host',
  'created': 'created on the host',
  'deleted': 'deleted on the host',
  'changed-during-run': 'changed on the host during the run',
  'created-during-run': 'created on the host during the run',
  'deleted-during-run': 'deleted on the host during the run',
  'mapped-during-run': 'mapped for writing on the host during the run, so it may have changed',
  'changed-during-commit': 'changed on the host during the commit',
  'renamed-is-gone': 'the directory that was renamed is gone from the host',
};

const USES: Record<FileUser['use'], string> = {
  open: 'has it open for writing',
  mapped: 'has it mapped for writing',
  locked: 'has locked it',
};

export function reasonFor(cause: Cause): string {
  switch (cause.code) {
    case 'created-in-removed':
      return 'created on the host, in a directory that would be removed';
    case 'other-spelling':
      return 'created on the host, under a name that this filesystem takes for the same';
    case 'other-directory':
      return 'replaced by another directory on the host';
    case 'written-twice':
      return 'written on the host too, with the same bytes';
    case 'other-type':
      return `now a ${cause.type} on the host`;
    case 'not-a-directory':
      return `was a directory, and is now a ${cause.type} on the host`;
    case 'diverged':
      return `${cause.ref} '${visible(cause.name)}' has diverged: it has moved both on the host and in the sandbox`;
    case 'staged':
      return `'${visible(cause.name)}' is staged differently on the host and in the sandbox`;
    case 'in-use':
      return cause.user
        ? `in use on the host: process ${cause.user.pid} (${visible(cause.user.name)}) ${USES[cause.user.use]}`
        : 'in use on the host: a process has it open for writing, or has locked it';
    default:
      return STALE_REASONS[cause.code];
  }
}

export const asProblem = ({ path, cause, whyNotMerged }: Conflict): Problem => ({
  path,
  reason: reasonFor(cause) + (whyNotMerged === undefined ? '' : `; not merged: ${whyNotMerged}`),
});

export const NOTHING_DONE = {
  commit: 'nothing was committed',
  undo: 'nothing was undone',
  redo: 'nothing was redone',
};

/** --force is not among them: it would take the host's commits off the ref. */
const WAYS_PAST_DIVERGENCE = {
  commit: 'To keep the work of both sides, use --merge or --branch NAME.',
  undo: 'To take a git commit back and keep the later ones, use "git revert".',
  redo: 'To keep the work of both sides, make it a sandbox with --name NAME, and commit that with --merge.',
};

const SINCE = { commit: 'the sandbox took its version', undo: 'that commit', redo: 'the undo' };
const UNIT_NAMES = { database: 'a database', packages: "a package manager's records" };

function adviceOn(conflicts: readonly Conflict[], kind: keyof typeof SINCE): string {
  if (conflicts.some(isDivergence)) return WAYS_PAST_DIVERGENCE[kind];
  const { unit, cause } = conflicts.find(isInUnit) ?? {};
  if (unit && cause?.code === 'in-use')
    return `To replace ${UNIT_NAMES[unit]} in use loses data. End that program, and try again.`;
  if (unit) {
    const way =
      kind !== 'undo'
        ? 'Run the command again, on the host as it is now.'
        : 'Take the change back with the program that made it.';
    return `To overwrite ${UNIT_NAMES[unit]} loses what the host has put there since. ${way}`;
  }
  const them = conflicts.length === 1 ? 'it' : 'them';
  const undo = kind === 'undo' ? 'whatif redo' : 'whatif undo';
  return kind === 'commit' && conflicts.every(isWrittenTwice)
    ? 'Two updates can end in the same bytes, as when each adds 1. If they are one, use --merge.'
    : `--force overwrites ${them}; what is overwritten can be brought back with "${undo}".`;
}

/** What a commit or an undo is refused with. Its `problems` are the conflicts in words. */
export class ConflictError extends WhatifError {
  readonly #conflicts: readonly Conflict[];

  /** `aftermath` is added to the message. */
  constructor(conflicts: readonly Conflict[], kind: keyof typeof SINCE, aftermath = '') {
    const areInUse = conflicts.every(({ cause }) => cause.code === 'in-use');
    const what = areInUse ? 'in use on the host' : `changed on the host since ${SINCE[kind]}`;
    super(
      'CONFLICT',
      `${NOTHING_DONE[kind]}: ${counted(conflicts.length, 'path')} ${what}${aftermath}`,
      {
        problems: conflicts.map(asProblem),
        hint: adviceOn(conflicts, kind),
      },
    );
    this.#conflicts = conflicts;
  }

  get conflicts(): readonly Conflict[] {
    return this.#conflicts;
  }
}
