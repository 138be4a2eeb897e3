// `whatif discard`: throws a kept sandbox away, or some of its changes.
import { mapped } from '../../base/stream.js';
import type { Change } from '../../tree/model.js';
import { isMeant, partitionToDrop } from '../../tree/select.js';
import { findUnusable, type Unusable } from '../../sandbox/damaged.js';
import { summaryLines } from '../../sandbox/summary.js';
import { counted } from '../../base/text/units.js';
import { choose, givenPaths } from '../choice.js';
import type { Context, Handler } from '../context.js';

/** For what is damaged, and so cannot be opened as a sandbox. */
async function discardUnusable({ given, console }: Context, unusable: Unusable): Promise<void> {
  if (given['dry-run']) return console.print([`What if: discard ${unusable.description}`]);
  const whatStays = await unusable.discard();
  console.say(`Discarded ${unusable.description}.`);
  if (whatStays !== undefined) console.say(whatStays);
}

export const discard: Handler = async (context) => {
  const { given, console } = context;
  const paths = givenPaths(context);
  const filters = await context.filters();
  const isWhole = !paths && !filters.wanted && !filters.unwanted;
  const [reference] = context.operands;
  if (isWhole && reference !== undefined) {
    const unusable = findUnusable(context.store, reference, context.cwd, context.reporter);
    if (unusable) {
      await discardUnusable(context, unusable);
      return 0;
    }
  }

  const sandbox = await context.sandbox();
  // A whole sandbox can be thrown away even when it cannot be read.
  if (isWhole && !given['dry-run']) {
    await sandbox.discard();
    console.say(`Discarded the sandbox ${sandbox.label}.`);
    return 0;
  }

  return sandbox.hold(async () => {
    const set = await sandbox.stream();
    const { changes } = set;
    const choice = await choose(context, paths, changes);
    const isDropped = (change: Change): boolean => isMeant(choice, change);
    if (given['dry-run']) {
      const lines = summaryLines(partitionToDrop(set, isDropped).gone);
      console.print(mapped(lines, (line) => `What if: discard ${line}`));
    } else {
      const left = await sandbox.drop(isDropped);
      console.say(`Discarded ${counted(changes.length - left, 'change')}; ${left} left.`);
    }
    return 0;
  });
};
