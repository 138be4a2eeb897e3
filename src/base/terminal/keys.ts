// Reads the keys that are pressed for a question: not those typed ahead, and not the terminal's
// reply to something that the command printed.
import { openKeyboard } from './terminal.js';

/** Long enough to read what waits in the terminal. */
const SETTLE_MS = 15;
/** Someone who was typing has stopped. */
const PAUSE_MS = 400;
/** The rest of an escape sequence has arrived. */
const SEQUENCE_MS = 100;

export const ESCAPE = '\x1b';
const CTRL_C = '\x03';
const CTRL_D = '\x04';
const CTRL_BACKSLASH = '\x1c';
const WHOLE_SEQUENCE = /\x1b(\[[0-?]*[ -/]*[@-~]|O.)$/;

export interface KeyListener<Result> {
  /** The keyboard is still: show the question. */
  onReady(finish: (result?: Result) => void): void;
  /** What came in one piece: a key, a paste, or text that ends in a whole escape sequence. */
  onKeys(text: string, finish: (result?: Result) => void): void;
  signal?: AbortSignal | undefined;
}

/** Undefined after Ctrl-C, Ctrl-D, a hang-up or the signal, and without a terminal. */
export function readKeys<Result>(listener: KeyListener<Result>): Promise<Result | undefined> {
  const { signal } = listener;
  const keyboard = signal?.aborted ? undefined : openKeyboard();
  if (!keyboard) return Promise.resolve(undefined);
  return new Promise((resolve) => {
    /** While this is set, keys are ignored. */
    let silence: NodeJS.Timeout | undefined;
    let isReady = false;
    let isOver = false;

    const finish = (result?: Result): void => {
      if (isOver) return;
      isOver = true;
      clearTimeout(silence);
      signal?.removeEventListener('abort', leave);
      keyboard.close();
      resolve(result);
    };
    const leave = (): void => finish();
    const begin = (): void => {
      isReady = true;
      listener.onReady(finish);
    };
    const awaitSilence = (ms: number, then?: () => void): void => {
      clearTimeout(silence);
      const end = (): void => {
        if (silence !== timer || isOver) return;
        silence = undefined;
        then?.();
      };
      // A timer that is late fires before input is looked at, and an immediate after.
      const timer = setTimeout(() => setImmediate(end), ms);
      silence = timer;
    };
    const receive = (text: string): void => {
      if (text.includes(CTRL_C) || text.includes(CTRL_BACKSLASH)) return leave();
      if (!isReady) return awaitSilence(PAUSE_MS, begin);
      if (text === CTRL_D) return leave();
      if (silence) return awaitSilence(SEQUENCE_MS);
      // The Escape key, unless more follows.
      if (text === ESCAPE) return awaitSilence(SEQUENCE_MS, () => listener.onKeys(text, finish));
      // The start of a sequence, whose end may be any letter.
      if (text.includes(ESCAPE) && !WHOLE_SEQUENCE.test(text)) return awaitSilence(SEQUENCE_MS);
      listener.onKeys(text, finish);
    };

    signal?.addEventListener('abort', leave);
    keyboard.stream.setEncoding('utf8').on('end', leave).on('error', leave).on('data', receive);
    awaitSilence(SETTLE_MS, begin);
  });
}
