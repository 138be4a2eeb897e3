// `whatif discard`: throws a kept sandbox away, or some of its changes.
import type { Change } from '../../changes/model.js';
import { isMeant, remainderWithout } from '../../changes/select.js';
import { summaryLines } from '../../review/summary.js';
import { counted } from '../../text/units.js';
import { choose, givenPaths } from '../choice.js';
import type { Handler } from '../context.js';

export const discard: Handler = async (context) => {
  const { given, console } = context;
  const paths = givenPaths(context);
  const filters = await context.filters();
  const sandbox = await context.sandbox();
  const isWhole = !paths && !filters.wanted && !filters.unwanted;
  // A whole sandbox can be thrown away even when it cannot be read.
  if (isWhole && !given['dry-run']) {
    await sandbox.discard();
    console.say(`Discarded the sandbox ${sandbox.label}.`);
    return 0;
  }

  return sandbox.hold(async () => {
    const { changes } = await sandbox.changes();
    const choice = await choose(context, paths, changes);
    const isDropped = (change: Change): boolean => isMeant(choice, change);
    if (given['dry-run']) {
      const left = new Set(remainderWithout(changes, isDropped));
      const lines = [...summaryLines(changes.filter((change) => !left.has(change)))];
      console.print(lines.map((line) => `What if: discard ${line}`));
    } else {
      const left = await sandbox.drop(isDropped);
      console.say(`Discarded ${counted(changes.length - left, 'change')}; ${left} left.`);
    }
    return 0;
  });
};
