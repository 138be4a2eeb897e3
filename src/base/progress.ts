// Keeps long work responsive: it reports progress, can be aborted, and lets the event loop run.
import { WhatifError } from './errors.js';
import { formatSize } from './text/units.js';

/** How a caller follows and stops long work. */
export interface ProgressMonitor {
  signal?: AbortSignal | undefined;
  /** `total` is 0 while it is unknown. An empty `activity` says that the work is over. */
  progress?: ((activity: string, done: number, total: number) => void) | undefined;
  /** Where the parts of a larger work add up what they have done. `follow` makes it. */
  tally?: Tally | undefined;
  /** For work that must come to its end, but may do without its long comparisons. */
  haste?: { readonly signal: AbortSignal | undefined; hasSkipped: boolean } | undefined;
}

export interface Tally {
  done: number;
  bytes: number;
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

export const interruption = ({ signal }: ProgressMonitor): WhatifError =>
  new WhatifError('ABORTED', 'interrupted', { cause: signal?.reason });

/** Throws if the caller has asked to stop. */
export function checkAborted(monitor: ProgressMonitor): void {
  if (monitor.signal?.aborted) throw interruption(monitor);
}

const SHOW_EVERY_MS = 100;
/** Less says nothing about how long the work takes. */
const FEWEST_BYTES_SHOWN = 1e7;

/** What `follow` hands to its work. */
export interface Followed extends ProgressMonitor {
  tally: Tally;
  /** Reports the tally now, without waiting for the next tick. */
  show(): void;
}

/**
 * Reports on `work` for as long as it lasts, even while that waits for one long step. The monitor
 * that it gets has no `progress`, so that its parts only add to the tally. With no `activity`,
 * nothing is reported. `total` is 0 if unknown.
 */
export async function follow<T>(
  monitor: ProgressMonitor & { activity?: string | undefined; total?: number },
  work: (followed: Followed) => Promise<T>,
): Promise<T> {
  const { signal, progress, activity, total = 0 } = monitor;
  const isShown = activity !== undefined && progress !== undefined;
  const tally = (isShown ? undefined : monitor.tally) ?? { done: 0, bytes: 0 };
  const show = (): void => {
    if (!isShown) return;
    const amount = tally.bytes < FEWEST_BYTES_SHOWN ? '' : ` (${formatSize(tally.bytes)})`;
    progress(activity + amount, total > 0 ? Math.min(tally.done, total) : tally.done, total);
  };
  const timer = isShown ? setInterval(show, SHOW_EVERY_MS).unref() : undefined;
  try {
    return await work({ signal, tally, show });
  } finally {
    clearInterval(timer);
  }
}

/** Await this after each piece of a file, or each entry of a tree. Throws if the work is to stop. */
export async function noteWork(monitor: ProgressMonitor, bytes: number, done = 0): Promise<void> {
  addWork(monitor, bytes, done);
  await yieldToEventLoop();
  checkAborted(monitor);
}

export function addWork({ tally }: ProgressMonitor, bytes: number, done: number): void {
  if (!tally) return;
  tally.bytes += bytes;
  tally.done += done;
}

export const isAborted = (error: unknown): boolean =>
  error instanceof WhatifError && error.code === 'ABORTED';

export const sleep = (ms: number): Promise<void> => new Promise((resume) => setTimeout(resume, ms));

const NEVER_CHANGED = new Int32Array(new SharedArrayBuffer(4));

/** Blocks the whole process, event loop included. */
export function pause(milliseconds: number): void {
  Atomics.wait(NEVER_CHANGED, 0, 0, milliseconds);
}
