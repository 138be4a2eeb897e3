// Lets the user pick changes by deleting lines from a list, in their editor.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe } from '../../base/errors.js';
import { showLines } from '../../base/terminal/terminal.js';
import { visible } from '../../base/text/quote.js';
import { runEditor } from '../editor.js';
import { withScratchDirectory } from '../../base/fs/scratch.js';
import type { ReviewEntry } from '../entries.js';
import { layoutNow } from '../menu.js';
import { confirm } from '../question.js';
import type { Review } from '../review.js';
import { EditableList } from './list.js';

const SHOWN_UNKNOWN = 5;

/** Until every line names a change. Undefined if the user gives up. */
async function editUntilValid(
  review: Review,
  list: EditableList,
  file: string,
): Promise<ReviewEntry[] | undefined> {
  do {
    await runEditor(file, review);
    const { kept, unknown } = list.read(readFileSync(file));
    if (unknown.length === 0) return kept;
    const layout = await layoutNow(review);
    for (const { number, line } of unknown.slice(0, SHOWN_UNKNOWN))
      showLines(layout.fill([[`Line ${number} is no change:`, 'red'], [visible(line)]]));
  } while (await confirm('Lines can only be kept or deleted. Edit again?', review.signal));
  return undefined;
}

/** The entries whose lines were left. Undefined if the user gave up, or the editor failed. */
export async function editList(
  review: Review,
  entries: readonly ReviewEntry[],
  isRefused: (entry: ReviewEntry) => boolean,
): Promise<ReviewEntry[] | undefined> {
  const list = new EditableList(entries, review.names);
  try {
    return await withScratchDirectory((directory) => {
      const file = join(directory, 'changes.txt');
      writeFileSync(file, list.text(isRefused));
      return editUntilValid(review, list, file);
    });
  } catch (error) {
    showLines([`whatif: the list was not used: ${describe(error)}`]);
    return undefined;
  }
}
