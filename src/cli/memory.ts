// Keeps whatif's memory in bounds. V8 lets the heap grow to several times what is in use before it
// collects, which is gigabytes for a million changes.

const LOOK_EVERY_MS = 100;

/**
 * From which size of the process on the heap may grow by how much between two collections.
 * Collecting more often costs time, so the limit tightens in steps.
 */
const GROWTH_LIMITS = [
  { fromBytes: 100e6, percent: 60 },
  { fromBytes: 140e6, percent: 20 },
];

/**
 * Gives a function that tells whether a limit has been set. No code cache should be saved then:
 * V8 rejects one that was made with other flags.
 */
export function limitHeapGrowth(): () => boolean {
  let inForce: (typeof GROWTH_LIMITS)[number] | undefined;
  setInterval(() => {
    const size = process.memoryUsage.rss();
    const limit = GROWTH_LIMITS.findLast(({ fromBytes }) => size >= fromBytes);
    if (!limit || limit.fromBytes <= (inForce?.fromBytes ?? 0)) return;
    inForce = limit;
    void import('node:v8').then(({ setFlagsFromString }) =>
      setFlagsFromString(`--heap-growing-percent=${limit.percent}`),
    );
  }, LOOK_EVERY_MS).unref();
  return () => inForce !== undefined;
}
