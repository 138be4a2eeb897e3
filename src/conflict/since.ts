// From when on the host's doings can be in conflict with a change set.
import { statSync } from 'node:fs';
import { attempt } from '../base/errors.js';
import { raw } from '../base/text/bytes.js';
import type { ChangeSet } from '../tree/model.js';

/** In milliseconds. Zero where the filesystem cannot tell. */
export function birthOf(path: string): number {
  const stats = attempt(() => statSync(raw(path)));
  // For want of a time of birth, Node may give the ctime.
  return stats && stats.birthtimeMs < stats.ctimeMs ? stats.birthtimeMs : 0;
}

/** See `ChangeSet.since`. */
export const sinceOf = ({ since, directory }: Pick<ChangeSet, 'since' | 'directory'>): number =>
  since ?? birthOf(directory);
