// Numbers, sizes and ages as people read them.

const SIZE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB'];

export const MILLISECONDS_IN = {
  w: 604_800_000,
  d: 86_400_000,
  h: 3_600_000,
  m: 60_000,
  s: 1000,
  ms: 1,
};

/** "4,102". Not `toLocaleString`, whose first call takes 20 ms. */
export const formatNumber = (value: number): string =>
  String(value).replace(/\B(?=(\d{3})+$)/g, ',');

/** "1 file", "4,102 files" */
export const counted = (count: number, noun: string, plural = `${noun}s`): string =>
  `${formatNumber(count)} ${count === 1 ? noun : plural}`;

/** "a, b and 3 more": the first `most` of the items, each as `show` gives it. */
export function listed<T>(items: readonly T[], most: number, show: (item: T) => string): string {
  const shown = items
    .slice(0, most)
    .map((item) => show(item))
    .join(', ');
  return items.length > most ? `${shown} and ${formatNumber(items.length - most)} more` : shown;
}

/** "512 B", "1.5 kB", "17 MB". The units are powers of 1000. */
export function formatSize(bytes: number): string {
  const thousands = Math.floor(Math.log10(Math.max(bytes, 1)) / 3);
  const power = Math.min(thousands, SIZE_UNITS.length - 1);
  const value = bytes / 1000 ** power;
  const digits = power > 0 && value < 10 ? value.toFixed(1) : Math.round(value);
  return `${digits} ${SIZE_UNITS[power]}`;
}

/** "40s", "3h", "12d": rounded down, in the largest unit that fits. */
export function formatAge(ms: number): string {
  const unit = (['d', 'h', 'm'] as const).find((name) => ms >= MILLISECONDS_IN[name]) ?? 's';
  const count = Math.floor(ms / MILLISECONDS_IN[unit]);
  return `${Math.max(0, count)}${unit}`;
}
