// Shows a diff in the user's pager.
import type { Palette } from '../base/terminal/colour.js';
import { paintedCommits } from '../explain/diff/commits.js';
import { paintedDiff } from '../explain/diff/paint.js';
import type { DiffOptions } from '../explain/diff/unified.js';
import type { ChangeSet } from '../tree/model.js';
import type { Changes } from '../tree/stream.js';
import { page, type PagerOptions } from './pager.js';

/** Resolves when the user has left the pager. The git commits that `whole` makes come last. */
export function showDiff(
  set: Pick<ChangeSet, 'directory'>,
  changes: Changes,
  options: DiffOptions &
    PagerOptions & { palette: Palette; note?: string | undefined; whole?: Changes | undefined },
): Promise<void> {
  const { note, palette, whole } = options;
  return page(async function* () {
    if (note !== undefined) yield `${palette.dim(note)}\n`;
    yield* paintedDiff(set, changes, { ...options, isBrief: true });
    if (whole) yield* paintedCommits(set, whole, options);
  }, options);
}
