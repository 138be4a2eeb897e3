// Shows a diff in the user's pager.
import type { Palette } from '../base/terminal/colour.js';
import { paintedDiff } from '../explain/diff/paint.js';
import type { DiffOptions } from '../explain/diff/unified.js';
import type { ChangeSet } from '../tree/model.js';
import type { Changes } from '../tree/stream.js';
import { page, type PagerOptions } from './pager.js';

/** Resolves when the user has left the pager. */
export function showDiff(
  set: Pick<ChangeSet, 'directory'>,
  changes: Changes,
  options: DiffOptions & PagerOptions & { palette: Palette; note?: string | undefined },
): Promise<void> {
  const { note, palette } = options;
  return page(async function* () {
    if (note !== undefined) yield `${palette.dim(note)}\n`;
    yield* paintedDiff(set, changes, { ...options, isBrief: true });
  }, options);
}
