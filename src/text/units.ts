// Numbers, sizes and ages as people read them.

/** 4,102. Not `toLocaleString`, whose first call takes 20 ms. */
export const formatNumber = (value: number): string =>
  String(value).replace(/\B(?=(\d{3})+$)/g, ',');

export const counted = (count: number, noun: string, plural = `${noun}s`): string =>
  `${formatNumber(count)} ${count === 1 ? noun : plural}`;

export function formatSize(bytes: number): string {
  const units = ['B', 'kB', 'MB', 'GB', 'TB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
  const value = bytes / 1000 ** power;
  return `${power > 0 && value < 10 ? value.toFixed(1) : Math.round(value)} ${units[power]}`;
}

export const MILLISECONDS_IN: Record<string, number> = {
  w: 604_800_000,
  d: 86_400_000,
  h: 3_600_000,
  m: 60_000,
  s: 1000,
  ms: 1,
};

export function formatAge(ms: number): string {
  const unit = ['d', 'h', 'm'].find((name) => ms >= (MILLISECONDS_IN[name] as number)) ?? 's';
  return `${Math.max(0, Math.floor(ms / (MILLISECONDS_IN[unit] as number)))}${unit}`;
}
