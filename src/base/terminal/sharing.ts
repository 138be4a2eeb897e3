// For what whatif writes while the command has the terminal.
import { spawnSync } from 'node:child_process';
import { isatty } from 'node:tty';
import type { ProgressMonitor } from '../progress.js';

/** A line would spoil the screen of a program that has put the terminal into raw mode. */
export function isTerminalFree(): boolean {
  if (!isatty(2)) return false;
  const { stdout } = spawnSync('stty', ['-a'], { stdio: [2, 'pipe', 'ignore'], encoding: 'utf8' });
  return /\sicanon\b/.test(stdout ?? '');
}

/** Passes on the progress of work that begins with the terminal free. */
export function progressBesideCommand({ progress }: ProgressMonitor): ProgressMonitor['progress'] {
  let isShown: boolean | undefined;
  return (activity, done, total) => {
    isShown ??= activity !== '' && isTerminalFree();
    if (isShown) progress?.(activity, done, total);
    if (activity === '') isShown = undefined;
  };
}
