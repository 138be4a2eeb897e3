import { WhatifError } from './errors.js';

/** How a caller follows and stops long work. */
export interface Pace {
  signal?: AbortSignal | undefined;
  /** `total` is 0 while it is unknown. */
  progress?: ((activity: string, done: number, total: number) => void) | undefined;
}

export interface Reporter extends Pace {
  /** Told what whatif does unasked, such as a recovery. */
  notice?: ((message: string) => void) | undefined;
}

const SLICE_MS = 20;
let sliceEnd = 0;

/** Await this in long loops: it lets the event loop run now and then. */
export function breathe(): Promise<void> | undefined {
  if (Date.now() < sliceEnd) return undefined;
  return new Promise((resume) => {
    setImmediate(() => {
      sliceEnd = Date.now() + SLICE_MS;
      resume();
    });
  });
}

/** `for…of` that lets the event loop run. */
export async function forEach<T>(
  items: Iterable<T>,
  action: (item: T, index: number) => void,
): Promise<void> {
  let index = 0;
  for (const item of items) {
    action(item, index);
    if (++index % 4096 === 0) await breathe();
  }
}

export function checkAborted({ signal }: Pace): void {
  if (signal?.aborted) throw new WhatifError('ABORTED', 'interrupted', { cause: signal.reason });
}

export const sleep = (ms: number): Promise<void> => new Promise((resume) => setTimeout(resume, ms));
