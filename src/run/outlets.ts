// Ways to get lines of our own to stderr while the command is writing there too.
import { readFileSync } from 'node:fs';
import { attempt } from '../base/errors.js';
import { writeAll } from '../platform/output.js';
import { stty } from '../terminal/stty.js';
import type { Relay } from './relay.js';

/** Calls `lines` when they can be shown. That may be now, later or never. */
export type Outlet = (lines: () => string[]) => void;

/** `ending` is CRLF for a terminal in raw mode. */
export const straight =
  (ending = '\n'): Outlet =>
  (lines) =>
    void writeAll(
      2,
      lines()
        .map((line) => line + ending)
        .join(''),
    );

export const between =
  (relay: Relay, ending: string): Outlet =>
  (lines) =>
    relay.interject(() =>
      lines()
        .map((line) => line + ending)
        .join(''),
    );

/** A shell's prompt reads key by key too, but draws nothing else. Only Linux says who has the terminal. */
function isAtPrompt(): boolean {
  return (
    attempt(() => {
      const [, , group, , , foreground] = readFileSync('/proc/self/stat', 'latin1')
        .replace(/^.*\) /s, '')
        .split(' ');
      return (
        foreground !== group &&
        /^(ba|z|fi|k|mk|tc|da|a)?sh\n/.test(readFileSync(`/proc/${foreground}/comm`, 'latin1'))
      );
    }) ?? false
  );
}

/** A program that takes keys one by one may be drawing anywhere on the screen. */
function isScreenTaken(): boolean {
  const modes = stty(2, '-a')?.split(/\s+/) ?? [];
  return modes.includes('tostop') || (modes.includes('-icanon') && !isAtPrompt());
}

// Makes room below, saves the cursor, and pushes the cursor's line down; then follows it with the cursor.
const insertAbove = (line: string): string =>
  `\x1bD\x1b[A\x1b7\x1b[m\x1b[L\r${line}\r\n\x1b8\x1b[B`;

/**
 * The command has the terminal itself, and we cannot know whether it is in the middle of a prompt or a progress bar.
 * So each line goes in above the cursor's, and must not be wider than the terminal.
 */
export const aboveCursor: Outlet = (lines) => {
  if (!isScreenTaken()) writeAll(2, lines().map(insertAbove).join(''));
};
