// Questions that one key answers. Pasted text is no answer, unless it is an answer's whole word.
import { isWindows } from '../base/platform/index.js';
import { ESCAPE, readKeys } from '../base/terminal/keys.js';
import { show } from '../base/terminal/terminal.js';

export interface KeyQuestion<Answer extends string> {
  prompt: string;
  /** The answer that each key gives. */
  keys: Readonly<Partial<Record<string, Answer>>>;
  /** What Enter gives. Without it, Enter does nothing. */
  enter?: Answer;
  /** Called when the prompt is on the screen. */
  onShown?: (() => void) | undefined;
  signal?: AbortSignal | undefined;
}

/** More at once than fingers can type. */
const LONGEST_BURST = 3;
const CTRL_Z = '\x1a';
const SUSPEND = Symbol('suspend');

function answerIn<Answer extends string>(
  text: string,
  { keys, enter }: KeyQuestion<Answer>,
): Answer | undefined {
  const word = text.replace(/(?<![\r\n])[\r\n]+$/, '').toLowerCase();
  if (word === '') return enter;
  if (word.length > LONGEST_BURST) return Object.values(keys).find((answer) => answer === word);
  return [...word].map((key) => keys[key]).find((answer) => answer !== undefined);
}

async function listen<Answer extends string>(
  question: KeyQuestion<Answer>,
): Promise<Answer | typeof SUSPEND | undefined> {
  let isShown = false;
  const result = await readKeys<Answer | typeof SUSPEND>({
    signal: question.signal,
    onReady() {
      show(question.prompt);
      isShown = true;
      question.onShown?.();
    },
    onKeys(text, finish) {
      if (text === CTRL_Z && !isWindows) return finish(SUSPEND);
      const answer = text.includes(ESCAPE) ? undefined : answerIn(text, question);
      if (answer !== undefined) finish(answer);
    },
  });
  if (isShown) show(`${typeof result === 'string' ? result : ''}\n`);
  return result;
}

/** Undefined after Ctrl-C, Ctrl-D, a hang-up or the signal, and without a terminal. */
export async function ask<Answer extends string>(
  question: KeyQuestion<Answer>,
): Promise<Answer | undefined> {
  for (;;) {
    const answer = await listen(question);
    if (answer !== SUSPEND) return answer;
    // Raw mode has turned off the terminal's own Ctrl-Z. This returns after "fg".
    process.kill(0, 'SIGTSTP');
  }
}

/** True only for a "y" at the controlling terminal. */
export async function confirm(question: string, signal?: AbortSignal): Promise<boolean> {
  return (
    (await ask({
      prompt: `${question} [y/N] `,
      keys: { y: 'yes', n: 'no' },
      enter: 'no',
      signal,
    })) === 'yes'
  );
}
