// Keeps whatif's memory in bounds. V8 lets the heap grow to several times what is in use before it
// collects, which is gigabytes for a million changes.

const LOOK_EVERY_MS = 100;
/** Collecting more often costs time, so it begins only at this size. */
const LARGE_BYTES = 170e6;

/**
 * Gives a function that tells whether the limit has been set. No code cache should be saved then:
 * V8 rejects one that was made with other flags.
 */
export function limitHeapGrowth(): () => boolean {
  let isLimited = false;
  const timer = setInterval(() => {
    if (process.memoryUsage.rss() < LARGE_BYTES) return;
    clearInterval(timer);
    isLimited = true;
    void import('node:v8').then(({ setFlagsFromString }) =>
      setFlagsFromString('--heap-growing-percent=20'),
    );
  }, LOOK_EVERY_MS).unref();
  return () => isLimited;
}
