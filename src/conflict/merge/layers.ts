// Merges the edits that several layers of -L have made to one file.
import type { Problem } from '../../base/errors.js';
import { withSameContent } from '../../base/fs/batch.js';
import { sameShape } from '../../base/fs/stat.js';
import { findBase } from '../bases.js';
import { type Change, sourceOf } from '../../tree/model.js';
import { tryToRead } from '../../tree/version.js';
import type { HiddenEdit } from '../../tree/algebra.js';
import { isTooLarge, mergeContents, ONLY_EDITS, OVERLAP, TOO_LARGE } from './index.js';

/** A layer's sources are absolute. */
const NO_DIRECTORY = { directory: '' };

export interface MergedLayers {
  /** For each upper change, its content with the hidden edits merged in. */
  contents: Map<Change, Buffer>;
  problems: Problem[];
}

const isFileEdit = ({ before, after }: Change): boolean =>
  before?.type === 'file' && after?.type === 'file';

/** `edits` has the lowest first. `directoryOf` gives the sandbox that a change is from. */
export async function mergeHiddenEdits(
  edits: readonly HiddenEdit[],
  directoryOf: (change: Change) => string,
): Promise<MergedLayers> {
  const contents = new Map<Change, Buffer>();
  const contentOf = (change: Change): Buffer | undefined =>
    contents.get(change) ?? tryToRead({ file: sourceOf(NO_DIRECTORY, change) });

  /** Gives why not, if it cannot be merged. */
  const merge = async ({ upper, lower }: HiddenEdit): Promise<string | undefined> => {
    if (upper.path !== lower.path || !isFileEdit(upper) || !isFileEdit(lower)) return ONLY_EDITS;
    if (isTooLarge(upper.before, upper.after, lower.after)) return TOO_LARGE;
    const upperBase = await findBase(directoryOf(upper), upper);
    const lowerBase = await findBase(directoryOf(lower), lower);
    const base = lowerBase && upperBase?.equals(lowerBase) ? upperBase : undefined;
    const inputs = { base, ours: contentOf(upper), theirs: contentOf(lower) };
    const merged = mergeContents(upper.path, inputs, ['upper', 'lower']);
    if (typeof merged === 'string') return merged;
    if (!merged.isClean) return OVERLAP;
    contents.set(upper, merged.content);
    return undefined;
  };

  const problems: Problem[] = [];
  for (const edit of edits) {
    const reason = await merge(edit);
    if (reason !== undefined)
      problems.push({ path: edit.lower.path, reason: `not merged: ${reason}` });
  }
  return { contents, problems };
}

/** Those where the two layers have different results. */
export async function withDifferentResults(edits: readonly HiddenEdit[]): Promise<HiddenEdit[]> {
  const alike = edits.filter(
    ({ upper, lower }) => upper.after && lower.after && sameShape(upper.after, lower.after),
  );
  const files = alike.filter(({ upper }) => upper.after?.type === 'file');
  const same = await withSameContent(files, ({ upper, lower }) => [
    sourceOf(NO_DIRECTORY, upper),
    sourceOf(NO_DIRECTORY, lower),
  ]);
  for (const edit of alike) if (edit.upper.after?.type !== 'file') same.add(edit);
  return edits.filter((edit) => !same.has(edit));
}
