// Gathers the lines of a diff into batches, so that a diff of any size takes little memory and
// few writes, and can be interrupted.
import { checkAborted, type ProgressMonitor, yieldToEventLoop } from '../../base/progress.js';
import type { DiffLine } from './hunks.js';

const BATCH_BYTES = 1 << 16;

/** Lines that belong together, such as a file's headers. They may be made as they are read. */
export type DiffSection = Iterable<DiffLine>;

/** Takes sections in groups, one for each file, since each turn of an async generator is costly. */
export async function* inBatches(
  groups: AsyncIterable<DiffSection[]>,
  monitor: ProgressMonitor,
): AsyncGenerator<DiffLine[]> {
  let batch: DiffLine[] = [];
  let size = 0;
  for await (const sections of groups) {
    for (const section of sections) {
      for (const line of section) {
        batch.push(line);
        size += line.text.length + 1;
        if (size < BATCH_BYTES) continue;
        yield batch;
        batch = [];
        size = 0;
        await yieldToEventLoop();
        checkAborted(monitor);
      }
    }
    await yieldToEventLoop();
    checkAborted(monitor);
  }
  if (batch.length > 0) yield batch;
}

/** The exact bytes of the lines, each with a newline. */
export function joinLines(lines: readonly DiffLine[]): Buffer {
  let text = '';
  for (const line of lines) text += `${line.text}\n`;
  return Buffer.from(text, 'latin1');
}
