// Questions that one key answers. Only a key that was pressed for the question counts: not one typed ahead,
// not pasted text, and not the terminal's reply to something that the command printed.
import { isWindows } from '../platform/index.js';
import { openKeyboard, show } from '../terminal/terminal.js';

export interface Question<Answer extends string> {
  prompt: string;
  /** The answer that each key gives. */
  keys: Readonly<Partial<Record<string, Answer>>>;
  /** What Enter gives. Without it, Enter does nothing. */
  enter?: Answer;
  signal?: AbortSignal | undefined;
}

/** Long enough to read what waits in the terminal. */
const SETTLE_MS = 15;
/** Someone who was typing has stopped. */
const PAUSE_MS = 400;
/** More at once than fingers can type. */
const LONGEST_BURST = 3;
const [CTRL_C, CTRL_D, CTRL_Z, CTRL_BACKSLASH, ESCAPE] = ['\x03', '\x04', '\x1a', '\x1c', '\x1b'];
const SUSPEND = Symbol('suspend');

function answerIn<Answer extends string>(
  text: string,
  { keys, enter }: Question<Answer>,
): Answer | undefined {
  const word = text.replace(/[\r\n]+$/, '').toLowerCase();
  if (word === '') return enter;
  if (word.length > LONGEST_BURST) return Object.values(keys).find((answer) => answer === word);
  return [...word].map((key) => keys[key]).find((answer) => answer !== undefined);
}

function listen<Answer extends string>(
  question: Question<Answer>,
): Promise<Answer | typeof SUSPEND | undefined> {
  const { prompt, signal } = question;
  const keyboard = signal?.aborted ? undefined : openKeyboard();
  if (!keyboard) return Promise.resolve(undefined);
  return new Promise((resolve) => {
    let timer: NodeJS.Timeout | undefined;
    let [isShown, isOver] = [false, false];
    const finish = (answer?: Answer | typeof SUSPEND): void => {
      if (isOver) return;
      isOver = true;
      clearTimeout(timer);
      signal?.removeEventListener('abort', leave);
      keyboard.close();
      if (isShown) show(`${typeof answer === 'string' ? answer : ''}\n`);
      resolve(answer);
    };
    const leave = (): void => finish();
    // All is ignored until the keyboard has been still for so long.
    const awaitSilence = (ms: number): void => {
      clearTimeout(timer);
      // A timer that is late fires before input is looked at, and an immediate after.
      const own = (timer = setTimeout(
        () =>
          setImmediate(() => {
            if (timer !== own || isOver) return;
            timer = undefined;
            if (!isShown) show(prompt);
            isShown = true;
          }),
        ms,
      ));
    };
    signal?.addEventListener('abort', leave);
    keyboard.stream
      .on('end', leave)
      .on('error', leave)
      .on('data', (data: Buffer) => {
        const text = data.toString('latin1');
        if (text.includes(CTRL_C) || text.includes(CTRL_BACKSLASH)) return leave();
        if (!isShown) return awaitSilence(PAUSE_MS);
        if (text === CTRL_D) return leave();
        if (text === CTRL_Z && !isWindows) return finish(SUSPEND);
        // The start of a sequence, whose end may be any letter.
        if (text.includes(ESCAPE) || timer)
          return /\x1b(\[[0-?]*[ -/]*[@-~]|O.)$/.test(text) && !timer
            ? undefined
            : awaitSilence(PAUSE_MS / 4);
        const answer = answerIn(text, question);
        if (answer !== undefined) finish(answer);
      });
    awaitSilence(SETTLE_MS);
  });
}

/** Undefined after Ctrl-C, Ctrl-D, a hang-up or the signal, and without a terminal. */
export async function ask<Answer extends string>(
  question: Question<Answer>,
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
