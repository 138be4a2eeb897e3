// What Windows does in its own way. Where Node has no call for it, native/windows/ is asked.
import { chmodSync, existsSync, lstatSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../errors.js';
import { ask } from './ask.js';
import { isWindows } from './index.js';
import type { System } from './interface.js';

/** Set by the build: where `dist` is. */
declare const DIST: string;

/** Windows on Arm runs the x64 program too. A build without mingw-w64 has none. */
export function findWindowsHelper(): string | undefined {
  if (!isWindows) return undefined;
  const path = join(DIST, 'helper', 'win32-x64.exe');
  return existsSync(path) ? path : undefined;
}

function askHelper(...words: string[]): string | undefined {
  const helper = findWindowsHelper();
  if (helper === undefined) return undefined;
  return ask(helper, words).trim() || undefined;
}

/** Clears the read-only attribute, unless that would clear it for another name of the file too. */
function unlock(path: string): void {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (stats?.isFile() && stats.nlink === 1) attempt(() => chmodSync(path, 0o666));
}

export const win32: System = {
  bootId: () => askHelper('boot-id'),
  startTime: (pid) => askHelper('start-time', String(pid)),
  cpFlags: [],
  cpMaySkip: () => false,
  unlock,
  listProcesses: () => [],
  // No file is a device.
  deviceNumbers: () => [0n, 0n],
};
