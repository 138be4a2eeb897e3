// Lends the terminal to the user's editor or merge tool, and says which shell is theirs.
import { isWindows } from '../base/platform/index.js';
import { withTerminal } from '../base/terminal/terminal.js';
import { visible } from '../base/text/quote.js';
import { divertSignals, type PagerOptions } from './pager.js';
import { interactiveShell } from '../sandbox/invocation.js';
import { exactEnvironment, withVariables } from '../base/platform/own-process.js';

export type SignalSource = Pick<PagerOptions, 'divert'>;

const NOT_FOUND = 127;

/** Gives the exit status, or undefined if there is none. */
export async function runAtTerminal(
  program: string,
  words: readonly string[],
  { divert }: SignalSource,
  options: { shell?: boolean; env?: NodeJS.ProcessEnv; extendEnv?: boolean } = {},
): Promise<number | undefined> {
  const { execa } = await import('execa');
  return withTerminal(async (descriptors) => {
    // execa's types know only the descriptors 0 to 2 here.
    const stdio = descriptors as [0, 1, 2];
    const child = execa(program, words, { ...options, stdio, reject: false, cleanup: false });
    const undivert = divertSignals(divert, child);
    const { exitCode } = await child;
    undivert();
    return exitCode;
  });
}

/** Throws unless the editor ends well. $EDITOR is a shell line, as it is for git. */
export async function runEditor(file: string, signals: SignalSource): Promise<void> {
  const editor = process.env.VISUAL || process.env.EDITOR || (isWindows ? 'notepad' : 'vi');
  const status = isWindows
    ? await runAtTerminal(`${editor} "${file}"`, [], signals, { shell: true })
    : await runAtTerminal('sh', ['-c', `${editor} "$@"`, 'sh', file], signals);
  if (status === 0) return;
  const problem =
    status === NOT_FOUND ? 'was not found; $EDITOR chooses another' : 'ended with an error';
  throw new Error(`the editor "${visible(editor)}" ${problem}`);
}

/**
 * For `whatif explore` and the s key. It has no history file: that would be a change in every review, and a conflict with the user's
 * other shells.
 */
export function reviewersShell(): { program: string; environment: readonly string[]; exact: true } {
  const environment = withVariables(exactEnvironment(), { HISTFILE: '' });
  return { program: interactiveShell(environment), environment, exact: true };
}
