// Sleeping in synchronous code.

const NEVER_CHANGED = new Int32Array(new SharedArrayBuffer(4));

/** Blocks the whole process, event loop included. */
export function pause(milliseconds: number): void {
  Atomics.wait(NEVER_CHANGED, 0, 0, milliseconds);
}
