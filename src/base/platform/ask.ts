// Asks one of the system's programs a short question.
import { spawnSync } from 'node:child_process';

const MOST_OUTPUT = 2 ** 28;

/**
 * What the program printed: nothing if it could not run. Dates are in English and in UTC.
 * In the C locale, `ps` and `lsof` would escape the letters of a path that are not ASCII.
 */
export const ask = (program: string, words: readonly string[]): string =>
  askAbout('ignore', program, words);

/** The same, with an open file as the program's stdin. */
export function askAbout(
  input: number | 'ignore',
  program: string,
  words: readonly string[],
): string {
  const { stdout } = spawnSync(program, words, {
    encoding: 'utf8',
    env: { LC_ALL: 'en_US.UTF-8', TZ: 'UTC0' },
    maxBuffer: MOST_OUTPUT,
    stdio: [input, 'pipe', 'ignore'],
    windowsHide: true,
  });
  return stdout ?? '';
}
