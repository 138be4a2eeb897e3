// Asks the helper for a checksum of each directory's entries: native/files/stamps.c.
import { spawn } from 'node:child_process';
import { message, readValues } from './locate.js';

/**
 * For each directory, a sum over the inode numbers and ctimes of its entries. Undefined where it
 * cannot be read. The list is cut short if the helper fails.
 */
export function sumStamps(
  helper: string,
  paths: readonly string[],
): Promise<(number | undefined)[]> {
  return new Promise((resolve) => {
    const sums: (number | undefined)[] = [];
    const child = spawn(helper, ['stamps'], {
      stdio: ['pipe', 'pipe', 'ignore'],
      env: {},
      cwd: '/',
    });
    readValues(child.stdout, (sum) =>
      sums.push(typeof sum === 'number' && sum >= 0 ? sum : undefined),
    );
    child.on('error', () => resolve([])).on('close', () => resolve(sums));
    child.stdin.on('error', () => {}).end(message([paths]));
  });
}
