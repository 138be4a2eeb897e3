// The r key: whether a sandbox's command can be run again in place of all that the sandbox holds.
import { existsSync, fstatSync } from 'node:fs';
import { showLines } from '../base/terminal/terminal.js';
import { raw } from '../base/text/bytes.js';
import { quotePath } from '../base/text/quote.js';
import { confirm } from '../review/question.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import type { Context } from './context.js';
import { commandText } from './reports.js';

function whyNot({ state: { command, cwd } }: Sandbox): string | undefined {
  if (command.length === 0) return 'no command has run in this sandbox';
  if (!existsSync(raw(cwd))) return `${quotePath(cwd)} is gone`;
  if (!fstatSync(0).isCharacterDevice()) return 'it may have read its input, which is used up';
  return undefined;
}

/** Says why not, or asks where more would be lost than the command makes again. */
export async function mayRerun({ signals }: Context, sandbox: Sandbox): Promise<boolean> {
  const reason = whyNot(sandbox);
  if (reason !== undefined) {
    showLines([`The command cannot be run again from here: ${reason}.`]);
    return false;
  }
  const { command, run, layers, private: aside } = sandbox.state;
  if (run <= 1 && layers.length === 0 && !aside?.agents.length) return true;
  showLines([`The sandbox may hold more work than this makes again: ${commandText(command)}`]);
  return confirm('Discard all of it, and run only that?', signals.signal);
}
