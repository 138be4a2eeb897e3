// The ways to get lines of our own to stderr while the command is writing there too.
import { readProcText } from '../../base/platform/linux.js';
import { writeAll } from '../../base/platform/output.js';
import { stty } from '../../base/terminal/terminal.js';
import type { Relay } from './relay.js';

/** Calls `takeLines` when lines can be shown, which may be now, later or never. */
export type Outlet = (takeLines: () => string[]) => void;

const SHELL_NAME = /^(ba|z|fi|k|mk|tc|da|a)?sh\n/;

// Terminal escape sequences.
const DOWN_OR_SCROLL = '\x1bD';
const UP = '\x1b[A';
const DOWN = '\x1b[B';
const SAVE_CURSOR = '\x1b7';
const RESTORE_CURSOR = '\x1b8';
const RESET_STYLE = '\x1b[m';
const INSERT_LINE = '\x1b[L';

const joinLines = (lines: readonly string[], ending: string): string =>
  lines.map((line) => line + ending).join('');

/** Writes at once. `ending` is CRLF for a terminal in raw mode. */
export function immediately(ending: string): Outlet {
  return (takeLines) => {
    writeAll(2, joinLines(takeLines(), ending));
  };
}

/** Waits until the command, whose output passes through `relay`, has ended a line. */
export function betweenLines(relay: Relay, ending: string): Outlet {
  return (takeLines) => relay.insertAtLineStart(() => joinLines(takeLines(), ending));
}

/** Whether a shell has taken the terminal from us. Only Linux says who has it. */
function isShellInForeground(): boolean {
  const status = readProcText('self/stat');
  if (status === undefined) return false;
  // After the name in brackets: state, parent, process group, session, terminal, foreground group.
  const [, , ownGroup, , , foregroundGroup] = status.replace(/^.*\) /s, '').split(' ');
  if (foregroundGroup === ownGroup) return false;
  return SHELL_NAME.test(readProcText(`${foregroundGroup}/comm`) ?? '');
}

function mustLeaveScreenAlone(): boolean {
  const modes = stty(2, '-a')?.split(/\s+/) ?? [];
  // With this mode, a write from the background would stop whatif.
  if (modes.includes('tostop')) return true;
  // A program that reads key by key may be drawing anywhere. A shell draws only its prompt.
  return modes.includes('-icanon') && !isShellInForeground();
}

/** Pushes the cursor's line down, writes above it, and follows it with the cursor. */
function insertAbove(line: string): string {
  const makeRoomBelow = DOWN_OR_SCROLL + UP;
  const write = `${RESET_STYLE}${INSERT_LINE}\r${line}\r\n`;
  return makeRoomBelow + SAVE_CURSOR + write + RESTORE_CURSOR + DOWN;
}

/**
 * For a terminal that the command writes to itself. It may be in the middle of a prompt or a
 * progress bar, so each line goes in above the cursor's. No line may be wider than the terminal.
 */
export const aboveCursor: Outlet = (takeLines) => {
  if (!mustLeaveScreenAlone()) writeAll(2, takeLines().map(insertAbove).join(''));
};
