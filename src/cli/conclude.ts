// What happens to a sandbox after a run: the review, and then a commit, a discard, or neither.
import { type Choice, select } from '../changes/select.js';
import type { Sandbox } from '../core/sandbox.js';
import { summaryLines } from '../review/summary.js';
import { counted } from '../text/units.js';
import type { Context } from './context.js';
import type { Verdict } from './dialogue.js';
import type { Status } from './exit.js';
import { caveats, reportCommit, reportKept, withWaysOn } from './reports.js';
import { listed, printSummary } from './summary.js';

/** "unasked": there was no terminal for the question. "refused": there was none for --confirm. */
type Ending = Verdict | 'unasked' | 'refused';

/** How a command ended: with an exit code, or else by what is named. */
type End = number | string;

const failureOf = (end: End): string =>
  `The command ${typeof end === 'number' ? `failed with status ${end}` : `was ended by ${end}`}`;

async function reach(
  context: Context,
  sandbox: Sandbox,
  choice: Choice,
  end: End,
): Promise<Ending> {
  const { given, console } = context;
  const all = (await sandbox.changes()).changes;
  if (given.yes || all.length === 0) console.say(...caveats(sandbox));
  if (all.length === 0) return 'empty';
  if (given.yes && end !== 0) {
    console.say(`${failureOf(end)}, so -y does not commit.`);
    return 'unasked';
  }
  if (given.yes) {
    const verdict = given.confirm
      ? await (
          await import('./confirming.js')
        ).confirmChanges(context, sandbox, choice, given.confirm)
      : 'all';
    if (verdict !== 'back') return verdict;
  }
  const { canAsk, converse } = await import('./dialogue.js');
  if (canAsk(context))
    return converse(
      context,
      sandbox,
      choice,
      end === 0 ? undefined : `${failureOf(end)}. Its work may be half done.`,
    );
  const changes = select(all, choice);
  console.write(summaryLines(await listed(changes)));
  console.say(
    ...caveats(sandbox),
    ...(changes.length < all.length
      ? [`${counted(all.length - changes.length, 'change')} left out by the filters.`]
      : []),
  );
  return 'unasked';
}

const letGo = (sandbox: Sandbox): Promise<void> =>
  sandbox.state.lasting ? sandbox.keep() : sandbox.discard();

/** Commits, discards or keeps, as -y or the user says. Call while the sandbox is held. */
export async function decide(
  context: Context,
  sandbox: Sandbox,
  choice: Choice,
  end: End,
): Promise<Ending> {
  const { given, console } = context;
  let ending: Ending | undefined;
  try {
    ending = await reach(context, sandbox, choice, end);
    if (ending === 'all' || typeof ending === 'object') {
      reportCommit(
        context,
        sandbox,
        await sandbox.commit({
          ...(ending === 'all' ? choice : ending),
          force: given.force,
          keepOld: !given['no-undo'],
        }),
      );
      return ending;
    }
  } catch (error) {
    if (!sandbox.exists) throw error;
    await sandbox.keep();
    throw withWaysOn(context, sandbox, error, ending === 'all' ? [] : undefined);
  }
  if (ending === 'empty') await letGo(sandbox);
  else if (ending === 'discard') await sandbox.discard().then(() => console.say('Discarded.'));
  else await sandbox.keep().then(() => reportKept(context, sandbox));
  return ending;
}

/** Gives the status to exit with. Call while the sandbox is held. */
export async function conclude(
  context: Context,
  sandbox: Sandbox,
  choice: Choice,
  status: Status,
): Promise<Status> {
  const { given, console } = context;
  const placed = given.directory !== undefined || given.name !== undefined;
  if (given.json || given.null || given['dry-run'])
    await printSummary(context, sandbox, select((await sandbox.changes()).changes, choice));
  if (given['dry-run']) {
    console.say(...caveats(sandbox));
    await letGo(sandbox);
  } else if (!given.yes && (given.keep || placed || given.layers)) {
    await sandbox.keep();
    if ((given.keep || !placed) && !given.json) console.print([sandbox.directory]);
  } else if ((await decide(context, sandbox, choice, status)) === 'refused') return 1;
  return status;
}
