// Keeps long work responsive: it reports progress, can be aborted, and lets the event loop run.
import { WhatifError } from './errors.js';

/** How a caller follows and stops long work. */
export interface ProgressMonitor {
  signal?: AbortSignal | undefined;
  /** `total` is 0 while it is unknown. */
  progress?: ((activity: string, done: number, total: number) => void) | undefined;
}

export interface Reporter extends ProgressMonitor {
  /** Told what whatif does unasked, such as a recovery. */
  notice?: ((message: string) => void) | undefined;
}

/** How long work may keep the event loop waiting. */
const SLICE_MS = 20;
/** Even reading the clock costs more than one turn of a tight loop. */
const ITEMS_PER_CHECK = 4096;
let sliceEnd = 0;

/** Await this in long loops: it lets the event loop run now and then. */
export function yieldToEventLoop(): Promise<void> | undefined {
  if (Date.now() < sliceEnd) return undefined;
  return new Promise((resume) => {
    setImmediate(() => {
      sliceEnd = Date.now() + SLICE_MS;
      resume();
    });
  });
}

/** `for…of` that lets the event loop run. */
export async function forEachYielding<T>(
  items: Iterable<T>,
  action: (item: T, index: number) => void,
): Promise<void> {
  let index = 0;
  for (const item of items) {
    action(item, index);
    index++;
    if (index % ITEMS_PER_CHECK === 0) await yieldToEventLoop();
  }
}

/** Throws if the caller has asked to stop. */
export function checkAborted({ signal }: ProgressMonitor): void {
  if (signal?.aborted) throw new WhatifError('ABORTED', 'interrupted', { cause: signal.reason });
}

export const sleep = (ms: number): Promise<void> => new Promise((resume) => setTimeout(resume, ms));

const NEVER_CHANGED = new Int32Array(new SharedArrayBuffer(4));

/** Blocks the whole process, event loop included. */
export function pause(milliseconds: number): void {
  Atomics.wait(NEVER_CHANGED, 0, 0, milliseconds);
}
