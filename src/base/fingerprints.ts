// Numbers that stand for texts, where a million texts would take too much memory.

/** 53 bits of a hash. Two given texts share them by a chance of one in 10^16. */
export function fingerprint(text: string): number {
  let low = 0x811c9dc5;
  let high = 0x9e3779b9;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    low = Math.imul(low ^ code, 0x85ebca6b);
    low ^= low >>> 13;
    high = Math.imul(high ^ code, 0xc2b2ae35) + low;
    high ^= high >>> 16;
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}

const PAGE = 1 << 12;
const BUCKETS = 1 << 18;

/** From a fingerprint to any number of numbers, in 20 bytes each. */
export class FingerprintMap {
  /** Entries count from 1. Each bucket has its latest, and each entry the one before it. */
  readonly #latest = new Uint32Array(BUCKETS);
  readonly #pages: { keys: Float64Array; values: Float64Array; before: Uint32Array }[] = [];
  #count = 0;

  add(key: number, value = 0): void {
    const entry = ++this.#count;
    const page = (this.#pages[Math.floor(entry / PAGE)] ??= {
      keys: new Float64Array(PAGE),
      values: new Float64Array(PAGE),
      before: new Uint32Array(PAGE),
    });
    page.keys[entry % PAGE] = key;
    page.values[entry % PAGE] = value;
    page.before[entry % PAGE] = this.#latest[key % BUCKETS] ?? 0;
    this.#latest[key % BUCKETS] = entry;
  }

  get(key: number): number[] {
    const values: number[] = [];
    let entry = this.#latest[key % BUCKETS];
    while (entry) {
      const page = this.#pages[Math.floor(entry / PAGE)];
      if (page?.keys[entry % PAGE] === key) values.push(page.values[entry % PAGE] ?? 0);
      entry = page?.before[entry % PAGE];
    }
    return values;
  }
}
