// Shows text through the user's pager, or without one if there is none.
import type { Writable } from 'node:stream';
import { writeAll } from '../base/platform/output.js';
import { stty } from '../base/terminal/terminal.js';
import { visible } from '../base/text/quote.js';

export interface PagerOptions {
  /** A descriptor of the terminal. */
  output: number;
  /**
   * Takes whatif's signals until the function that it gives is called. Ctrl-C is the pager's own
   * key.
   */
  divert?: ((recipient: (name: NodeJS.Signals) => void) => () => void) | undefined;
}

/** Called again if the pager turns out not to exist. */
type Text = () => AsyncIterable<string> | Iterable<string>;

/** What a shell exits with when it cannot run a program. */
const NOT_RUN = [126, 127];

/** The command line. Undefined for no pager. */
export function choosePager({ PAGER, TERM }: NodeJS.ProcessEnv): string | undefined {
  const line = PAGER?.trim() ?? (TERM === 'dumb' ? '' : 'less');
  return line === '' || line === 'cat' ? undefined : line;
}

/**
 * less must pass colours on. Unless told otherwise, it also leaves at once if all fits, and leaves
 * the text on the screen.
 */
const pagerEnvironment = (env: NodeJS.ProcessEnv): NodeJS.ProcessEnv => ({
  ...env,
  LESS: env.LESS === undefined ? '-FRX' : `-R ${env.LESS}`,
  LV: env.LV ?? '-c',
});

/**
 * While `child` has the terminal, Ctrl-C is its own key. A signal to end goes to it first, and to
 * whatif when the function that this gives is called.
 */
export function divertSignals(
  divert: PagerOptions['divert'],
  child: { kill(signal: NodeJS.Signals): boolean },
): () => void {
  let ending: NodeJS.Signals | undefined;
  const undivert = divert?.((name) => {
    if (name !== 'SIGTERM' && name !== 'SIGHUP') return;
    ending = name;
    child.kill(name);
  });
  return () => {
    undivert?.();
    if (ending) process.emit(ending, ending);
  };
}

/**
 * Gives a function that puts the terminal's modes back, for a pager that is killed before it can.
 */
function saveModes(terminal: number): () => void {
  const modes = stty(terminal, '-g');
  return () => {
    if (modes) stty(terminal, modes);
    // Plain text, a visible cursor and ordinary keys. Leaving the alternate screen this way does
    // not move the cursor.
    writeAll(terminal, '\x1b[m\x1b[?25h\x1b[?1l\x1b>\x1b[?1047l\n');
  };
}

async function feed(
  stdin: Writable,
  text: ReturnType<Text>,
  ended: Promise<unknown>,
): Promise<void> {
  let isOpen = true;
  void ended.then(() => {
    isOpen = false;
  });
  // The user may leave before the end.
  stdin.on('error', () => {});
  try {
    for await (const part of text) {
      if (!isOpen || !stdin.writable) break;
      await Promise.race([ended, new Promise((resume) => stdin.write(part, resume))]);
    }
  } finally {
    stdin.end();
  }
}

/** False if the pager could not be started. */
async function runPager(
  line: string,
  text: Text,
  { output, divert }: PagerOptions,
): Promise<boolean> {
  const { execa } = await import('execa');
  const restoreModes = saveModes(output);
  // With no shell in between, signals reach the pager itself.
  const isPlain = /^[\w./-]+( +[\w./=+-]+)*$/.test(line);
  const [file = '', ...words] = isPlain ? line.split(/ +/) : [line];
  // execa's types know only the descriptors 1 and 2 here.
  const terminal = output as 1;
  const pager = execa(file, words, {
    shell: !isPlain,
    stdio: ['pipe', terminal, terminal],
    env: pagerEnvironment(process.env),
    reject: false,
    cleanup: false,
    forceKillAfterDelay: false,
  });
  const undivert = divertSignals(divert, pager);
  const [fed] = await Promise.allSettled([feed(pager.stdin, text(), pager)]);
  const { exitCode, signal } = await pager;
  if (signal || (exitCode ?? 0) > 128) restoreModes();
  undivert();
  if (fed.status === 'rejected') throw fed.reason;
  return exitCode === undefined ? signal !== undefined : !NOT_RUN.includes(exitCode);
}

/** The text must be safe for a terminal. Resolves when the pager has ended. */
export async function page(text: Text, options: PagerOptions): Promise<void> {
  const line = choosePager(process.env);
  if (line !== undefined && (await runPager(line, text, options))) return;
  if (line !== undefined && process.env.PAGER)
    writeAll(
      options.output,
      `whatif: cannot run the pager "${visible(line)}", which $PAGER names\n`,
    );
  for await (const part of text()) if (!writeAll(options.output, part)) return;
}
