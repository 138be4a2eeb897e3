// Root's writes to /proc/sys and /sys are refused, and init learns of that only if it looks at every
// write. That slows a run, so it is done for a command that speaks of those places.
import { closeSync, constants, openSync, readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { attempt } from '../../base/errors.js';
import { isWithinAny } from '../../base/paths.js';
import { raw } from '../../base/text/bytes.js';
import type { Command } from '../backend.js';
import { piecesOf } from './likely-paths.js';

export const KERNEL_SETTINGS = ['/proc/sys', '/sys'];

const MENTION = /(?<![\w./-])(\/proc)?\/sys\b|\bsysctl\b/;
/** A script is named early in a command. */
const MOST_WORDS_TRIED = 6;
const LARGEST_SCRIPT = 256 * 1024;

/** Empty for anything but a small text file. */
function readScript(path: string): string {
  const stats = statSync(raw(path), { throwIfNoEntry: false });
  if (!stats?.isFile() || stats.size === 0 || stats.size > LARGEST_SCRIPT) return '';
  const fd = openSync(raw(path), constants.O_RDONLY | constants.O_NOATIME | constants.O_NONBLOCK);
  try {
    const text = readFileSync(fd, 'latin1');
    return text.includes('\0') ? '' : text;
  } finally {
    closeSync(fd);
  }
}

/** By its words, its directory, or a script that it names outside the `closed` paths. */
export function mayChangeKernelSettings(command: Command, closed: readonly string[]): boolean {
  const { arguments: words, cwd } = command;
  if ([cwd, ...words].some((word) => MENTION.test(word))) return true;
  const paths = [...new Set(piecesOf(words))]
    .filter((word) => /^[^\s-]\S*$/.test(word))
    .slice(0, MOST_WORDS_TRIED)
    .map((word) => resolve(cwd, word))
    .filter((path) => !isWithinAny(path, [...closed, '/proc', '/dev']));
  return paths.some((path) => MENTION.test(attempt(() => readScript(path)) ?? ''));
}
