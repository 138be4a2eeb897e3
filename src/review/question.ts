// Asks at the controlling terminal, never on stdin.
import { closeSync, createReadStream, openSync } from 'node:fs';
import { attempt } from '../system/errors.js';
import { writeAll } from '../system/output.js';

/** The line that was typed. Undefined without a terminal. */
export function askLine(question: string): Promise<string> | undefined {
  const fd = attempt(() => openSync('/dev/tty', 'r+'));
  if (fd === undefined) return undefined;
  writeAll(fd, question);
  const input = createReadStream('', { fd, autoClose: false });
  return new Promise<string>((resolve) => {
    input.once('readable', () => resolve(String(input.read() ?? '').trim())).once('error', () => resolve(''));
  }).finally(() => closeSync(fd));
}
