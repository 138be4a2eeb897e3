// The review at the terminal, until the user has decided.
import { asWhatifError } from '../base/errors.js';
import type { Impact } from '../changes/impact/levels.js';
import { type Choice, select } from '../changes/select.js';
import type { Sandbox } from '../core/sandbox.js';
import { askDecision } from '../review/menu.js';
import { pick } from '../review/pick/index.js';
import type { Picked } from '../review/pick/picks.js';
import { type Scene, showChanges } from '../review/scene.js';
import { reviewersShell } from '../review/shell.js';
import { hasTerminal, showLines, withTerminal } from '../terminal/terminal.js';
import { counted } from '../text/units.js';
import type { Context } from './context.js';
import { runOptions } from './launch.js';
import { caveats } from './reports.js';
import { sceneFor, showOverview } from './screen.js';

/** "all" is all that was shown. "empty": a shell has taken every change back. */
export type Verdict = 'all' | Picked | 'discard' | 'keep' | 'empty';

export const canAsk = ({ signals }: Context): boolean => !signals.dismissed && hasTerminal();

/** In the world that the command had, as far as the options say, but with no time limit and no trace. */
async function openShell(context: Context, sandbox: Sandbox): Promise<void> {
  const { console, signals } = context;
  const { cwd, backend } = sandbox.state;
  const { program, ...shell } = reviewersShell();
  const options = {
    ...runOptions(context),
    ...shell,
    cwd,
    backend,
    aside: true,
    timeout: undefined,
    trace: undefined,
  };
  showLines(['This shell is in the sandbox. Leave it with "exit" to go back to the review.']);
  try {
    const attend: typeof options.attend = (running) => {
      console.clear();
      return signals.divert((name) => running.signal(name));
    };
    const { notRun } = await withTerminal((stdio) =>
      sandbox.run([program], { ...options, stdio, attend }),
    );
    if (notRun !== undefined) console.notice(notRun);
  } catch (error) {
    console.error(asWhatifError(error));
  }
}

/** Until an answer needs more than the pager. */
async function askUntilDecided(
  scene: Scene,
  confirming: Impact | undefined,
): Promise<Verdict | 'back' | 'shell'> {
  for (;;) {
    const decision = await askDecision(scene);
    if (decision === 'diff') await showChanges(scene, scene.changes);
    else if (decision === 'no') return 'discard';
    else if (decision === 'yes') return confirming ? pick(scene, confirming) : 'all';
    else return decision === 'pick' ? pick(scene, 'low') : decision;
  }
}

/** `failure` says how the command failed, if it did. */
export async function converse(
  context: Context,
  sandbox: Sandbox,
  choice: Choice,
  failure: string | undefined,
): Promise<Verdict> {
  for (let scene: Scene | undefined; !context.signals.dismissed;) {
    const all = (await sandbox.changes()).changes;
    if (all.length === 0) return 'empty';
    scene ??= await sceneFor(context, sandbox, select(all, choice));
    const left = all.length - scene.changes.length;
    const notes = [
      ...caveats(sandbox),
      ...(left > 0 ? [`${counted(left, 'change')} left out by the filters.`] : []),
      ...(failure ? [failure] : []),
    ];
    await showOverview(context, sandbox, scene, notes);
    const outcome = await askUntilDecided(scene, context.given.confirm);
    if (outcome !== 'back' && outcome !== 'shell') return outcome;
    if (outcome === 'back') continue;
    await openShell(context, sandbox);
    scene = undefined;
  }
  return 'keep';
}
