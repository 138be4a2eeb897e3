// What happens to a sandbox after a run: the review, and then a commit, a discard, or neither.
import type { Change } from '../changes/model.js';
import { type Choice, select } from '../changes/select.js';
import { ask } from '../review/question.js';
import { summaryJson, summaryLines } from '../review/summary.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import { quotePath, visible } from '../system/quote.js';
import { counted } from '../system/units.js';
import type { Context } from './context.js';
import { reportCommit, reportKept } from './reports.js';

export async function printSummary({ given, console }: Context, sandbox: Sandbox, changes: readonly Change[]): Promise<void> {
  if (given.json) console.print(summaryJson(sandbox.directory, sandbox.state, changes, await (await import('../changes/impact/index.js')).assess(changes, sandbox.state.cwd)));
  else if (given.null) console.print(changes.map(({ path }) => path), '\0');
  else console.print(summaryLines(changes));
}

/** What the list of changes does not show. */
export function caveats({ state }: Sandbox): string[] {
  return [
    ...state.notes,
    ...state.shared.map((path) => `${quotePath(path)} was shared: changes there are real already, and not listed`),
    ...(state.connections.length > 0 ? [`discarding cannot take back the connections to ${visible(state.connections.join(', '))}`] : []),
  ].map((note) => `Note: ${note}.`);
}

async function commit(context: Context, sandbox: Sandbox, choice: Choice): Promise<void> {
  const { given } = context;
  try {
    reportCommit(context, sandbox, await sandbox.commit({ ...choice, force: given.force, keepOld: !given['no-undo'] }));
  } catch (error) {
    await sandbox.keep();
    reportKept(context, sandbox);
    throw error;
  }
}

/** `succeeded` is whether -y may commit. Call while the sandbox is held. */
export async function conclude(context: Context, sandbox: Sandbox, choice: Choice, succeeded: boolean): Promise<void> {
  const { given, console, signals } = context;
  const all = (await sandbox.changes()).changes;
  const changes = select(all, choice);
  const placed = given.directory !== undefined || given.name !== undefined;
  if (given.json || given.null || given['dry-run']) await printSummary(context, sandbox, changes);
  if (!given.yes && (given.keep || placed || (given.layers && !given['dry-run']))) {
    await sandbox.keep();
    if (given.keep || !placed) console.print([sandbox.directory]);
    return;
  }

  console.say(...caveats(sandbox));
  if (all.length === 0 || given['dry-run']) return sandbox.state.lasting ? sandbox.keep() : sandbox.discard();
  if (given.yes && succeeded) return commit(context, sandbox, choice);
  if (!given.yes) console.write(summaryLines(changes));
  if (changes.length < all.length) console.say(`${counted(all.length - changes.length, 'change')} left out by the filters.`);
  const answer = given.yes || signals.dismissed ? undefined : await ask({ prompt: 'Commit these changes? [y]es, [n]o, [k]eep: ', keys: { y: 'yes', n: 'no', k: 'keep' }, enter: 'keep' });
  if (answer === 'yes') return commit(context, sandbox, choice);
  if (answer === 'no') return sandbox.discard();
  await sandbox.keep();
  reportKept(context, sandbox);
}
