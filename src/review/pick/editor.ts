// Picking in the user's editor.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe } from '../../base/errors.js';
import { isWindows } from '../../platform/index.js';
import { showLines, withTerminal } from '../../terminal/terminal.js';
import { visible } from '../../text/quote.js';
import type { ReviewEntry } from '../entries.js';
import { layoutNow } from '../menu.js';
import { confirm } from '../question.js';
import type { Review } from '../review.js';
import { EditableList } from './list.js';

const SHOWN_UNKNOWN = 5;

/** Throws unless the editor ends well. $EDITOR is a shell line, as it is for git. */
async function runEditor(file: string, { divert }: Review): Promise<void> {
  const editor = process.env.VISUAL || process.env.EDITOR || (isWindows ? 'notepad' : 'vi');
  const { execa } = await import('execa');
  const { failed, exitCode } = await withTerminal(async (stdio) => {
    const options = { stdio: stdio as [0, 1, 2], reject: false };
    const child = isWindows
      ? execa(`${editor} "${file}"`, { ...options, shell: true })
      : execa('sh', ['-c', `${editor} "$@"`, 'sh', file], options);
    // Ctrl-C is the editor's own key.
    let dismissal: NodeJS.Signals | undefined;
    const undivert = divert?.(
      (name) => (name === 'SIGTERM' || name === 'SIGHUP') && child.kill((dismissal = name)),
    );
    const result = await child;
    undivert?.();
    if (dismissal) process.emit(dismissal, dismissal);
    return result;
  });
  if (failed)
    throw new Error(
      `the editor "${visible(editor)}" ${exitCode === 127 ? 'was not found; $EDITOR chooses another' : 'ended with an error'}`,
    );
}

/** The entries whose lines were left. Undefined if the user gave up, or the editor failed. */
export async function editList(
  review: Review,
  entries: readonly ReviewEntry[],
  isRefused: (entry: ReviewEntry) => boolean,
): Promise<ReviewEntry[] | undefined> {
  const list = new EditableList(entries, review.names);
  let directory: string | undefined;
  try {
    directory = mkdtempSync(join(tmpdir(), 'whatif-'));
    const file = join(directory, 'changes.txt');
    writeFileSync(file, list.text(isRefused));
    do {
      await runEditor(file, review);
      const { kept, unknown } = list.read(readFileSync(file));
      if (unknown.length === 0) return kept;
      const layout = await layoutNow(review);
      showLines(
        unknown
          .slice(0, SHOWN_UNKNOWN)
          .flatMap(({ number, line }) =>
            layout.fill([[`Line ${number} is no change:`, 'red'], [visible(line)]]),
          ),
      );
    } while (await confirm('Lines can only be kept or deleted. Edit again?', review.signal));
  } catch (error) {
    showLines([`whatif: the list was not used: ${describe(error)}`]);
  } finally {
    if (directory !== undefined) rmSync(directory, { recursive: true, force: true });
  }
  return undefined;
}
