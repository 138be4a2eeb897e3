// `whatif gc`: frees space in the store.
import { parseDuration } from '../../base/duration.js';
import { recover } from '../../commit/journal/recover.js';
import { collectGarbage, findGarbage, type Garbage } from '../../sandbox/gc.js';
import type { Given } from '../../sandbox/options/all.js';
import { labelOf } from '../../store/catalog.js';
import { commitIdOf } from '../../store/log.js';
import { holdsChanges } from '../../store/records.js';
import { sandboxSize } from '../../store/timeline.js';
import { quotePath } from '../../base/text/quote.js';
import { counted, formatSize } from '../../base/text/units.js';
import type { Context, Handler } from '../context.js';
import { commandText } from '../reports.js';

/** In milliseconds. Undefined if only what has expired is to go. */
function ageLimit(given: Given): number | undefined {
  if (given.all) return 0;
  const age = given['older-than'];
  return age === undefined ? undefined : parseDuration(age, '--older-than');
}

function printPreview(
  { console, store }: Context,
  { sandboxes, records, damaged, clones }: Garbage,
): void {
  const line = (action: string, bytes: number, command: string[]): string =>
    `What if: ${action} (${formatSize(bytes)}): ${commandText(command)}`;
  const commits = records.filter(holdsChanges);
  console.print([
    ...sandboxes.map((kept) =>
      line(
        `remove the sandbox ${labelOf(store, kept)}`,
        sandboxSize(kept.state),
        kept.state.command,
      ),
    ),
    ...commits.map((record) =>
      line(`forget the commit ${commitIdOf(record)}`, record.bytes, record.command),
    ),
    ...damaged.map(({ kind, label }) => `What if: remove the damaged ${kind} ${label}`),
    ...clones.map(
      ({ scope, bytes }) =>
        `What if: remove the kept clone of ${quotePath(scope)} (${formatSize(bytes)})`,
    ),
  ]);
}

function describeRemoval({ sandboxes, records, clones }: Garbage): string {
  const items = [
    ...sandboxes.map(({ state }) => ({ bytes: sandboxSize(state) })),
    ...records,
    ...clones,
  ];
  const freed = formatSize(items.reduce((sum, { bytes }) => sum + bytes, 0));
  const sandboxCount = counted(sandboxes.length, 'sandbox', 'sandboxes');
  const recordCount = counted(records.filter(holdsChanges).length, 'undo record');
  const removed =
    clones.length === 0
      ? `${sandboxCount} and ${recordCount}`
      : `${sandboxCount}, ${recordCount} and ${counted(clones.length, 'kept clone')}`;
  return `Removed ${removed}, freeing ${freed}.`;
}

export const gc: Handler = async (context) => {
  const { given, store, console, reporter } = context;
  const olderThan = ageLimit(given);
  if (given['dry-run']) {
    await recover(store, reporter);
    printPreview(context, findGarbage(store, olderThan));
    return 0;
  }
  const garbage = await collectGarbage(store, olderThan, reporter);
  console.say(describeRemoval(garbage));
  console.say(...garbage.damaged.map(({ kind, label }) => `Removed the damaged ${kind} ${label}.`));
  if (olderThan === undefined)
    console.say(
      'Only expired records and kept clones go unasked. To remove more: --older-than AGE, or --all.',
    );
  return 0;
};
