import { parseDuration } from '../../base/duration.js';
import { recover } from '../../commit/journal/recover.js';
import { collectGarbage, findGarbage } from '../../core/gc.js';
import { labelOf } from '../../store/catalog.js';
import { counted, formatSize } from '../../text/units.js';
import type { Handler } from '../context.js';
import { commandText } from '../reports.js';

export const gc: Handler = async ({ given, store, console, reporter }) => {
  const age = given['older-than'];
  const olderThan = given.all
    ? 0
    : age === undefined
      ? undefined
      : parseDuration(age, '--older-than');
  if (given['dry-run']) {
    await recover(store, reporter);
    const { sandboxes, records } = findGarbage(store, olderThan);
    console.print([
      ...sandboxes.map(
        (kept) =>
          `What if: remove the sandbox ${labelOf(store, kept)} (${formatSize(kept.state.bytes)}): ${commandText(kept.state.command)}`,
      ),
      ...records
        .filter(({ undoable }) => undoable)
        .map(
          ({ id, bytes, command }) =>
            `What if: forget the commit ${id} (${formatSize(bytes)}): ${commandText(command)}`,
        ),
    ]);
    return 0;
  }
  const { sandboxes, records } = await collectGarbage(store, olderThan, reporter);
  const bytes = [...sandboxes.map(({ state }) => state), ...records].reduce(
    (sum, item) => sum + item.bytes,
    0,
  );
  const commits = records.filter(({ undoable }) => undoable).length;
  console.say(
    `Removed ${counted(sandboxes.length, 'sandbox', 'sandboxes')} and ${counted(commits, 'undo record')}, freeing ${formatSize(bytes)}.`,
  );
  if (olderThan === undefined)
    console.say('Only expired records go unasked. To remove more: --older-than AGE, or --all.');
  return 0;
};
