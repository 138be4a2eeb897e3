// Runs the host's programs that the virtual machines are built with.
import { spawnSync } from 'node:child_process';

/** A failure with a message for the reader, and no need for a stack trace. */
export class SetupError extends Error {}

/** Gives the program's output. Throws if it is missing or fails. */
export function run(program, words, options = {}) {
  const { error, status, stdout, stderr } = spawnSync(program, words, {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    ...options,
  });
  if (error?.code === 'ENOENT') {
    throw new SetupError(`${program} is missing. Install the packages in .ci/packages.`);
  }
  if (error) throw error;
  if (status !== 0) {
    throw new SetupError(`${program} ${words.join(' ')} failed:\n${stdout}${stderr}`);
  }
  return stdout;
}
