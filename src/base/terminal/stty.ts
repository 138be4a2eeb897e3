// The modes of a terminal, through stty(1).
import { spawnSync } from 'node:child_process';

/**
 * Reads or sets the modes of a terminal, of which Node knows only raw and not raw. Undefined where
 * that fails.
 */
export function stty(terminal: number, ...words: string[]): string | undefined {
  const { status, stdout } = spawnSync('stty', words, {
    stdio: [terminal, 'pipe', 'ignore'],
    encoding: 'latin1',
  });
  return status === 0 ? stdout.trim() : undefined;
}
