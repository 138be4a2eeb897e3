// V8 lets the heap grow to several times what is in use before it collects, which is gigabytes for a million changes.

const LOOK_EVERY_MS = 100;
// Collecting more often costs time, so it begins only here.
const LARGE = 100e6;

/** Gives a test of whether it has come to that. V8 rejects a code cache that was made with changed flags. */
export function limitHeapGrowth(): () => boolean {
  let isLimited = false;
  const timer = setInterval(() => {
    if (process.memoryUsage.rss() < LARGE) return;
    clearInterval(timer);
    isLimited = true;
    void import('node:v8').then(({ setFlagsFromString }) =>
      setFlagsFromString('--heap-growing-percent=20'),
    );
  }, LOOK_EVERY_MS).unref();
  return () => isLimited;
}
