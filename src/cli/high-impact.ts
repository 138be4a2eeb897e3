// Names the changes of high impact that -y commits, since nobody has seen them.
import { quotePath } from '../base/text/quote.js';
import { counted } from '../base/text/units.js';
import { assess } from '../explain/impact/index.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import { type Choice, partition } from '../tree/select.js';
import type { Context } from './context.js';

const MOST_NAMED = 5;

/** Call before the commit, since it compares with the host. Gives lines to show after it. */
export async function highImpactLines(
  { reporter }: Context,
  sandbox: Sandbox,
  choice: Choice,
): Promise<string[]> {
  const set = await sandbox.stream();
  const changes = partition(set, choice).chosen;
  const impactOf = await assess(changes, sandbox.state.cwd, reporter, set);
  // What cannot be got back comes first.
  const losses: string[] = [];
  const others: string[] = [];
  let count = 0;
  for (const change of changes) {
    const { impact, reason, kind } = impactOf(change);
    if (impact !== 'high') continue;
    count += 1;
    const lines = kind === 'loss' ? losses : others;
    if (lines.length < MOST_NAMED)
      lines.push(`  ${quotePath(change.path)} (${change.kind}): ${reason}`);
  }
  const named = [...losses, ...others].slice(0, MOST_NAMED);
  if (count === 0) return [];
  if (count > MOST_NAMED) named.push(`  and ${counted(count - MOST_NAMED, 'more change')}`);
  return ['Of high impact:', ...named];
}
