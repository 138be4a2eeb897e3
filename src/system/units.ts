import { WhatifError } from './errors.js';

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

const MS: Record<string, number> = {
  w: 604_800_000,
  d: 86_400_000,
  h: 3_600_000,
  m: 60_000,
  s: 1000,
  ms: 1,
};

export function formatAge(ms: number): string {
  const unit = ['d', 'h', 'm'].find((name) => ms >= (MS[name] as number)) ?? 's';
  return `${Math.max(0, Math.floor(ms / (MS[unit] as number)))}${unit}`;
}

/** In milliseconds. A bare number means seconds. */
export function parseDuration(text: string, option: string): number {
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text) * 1000;
  if (!/^(\d+(\.\d+)?(ms|[wdhms]))+$/.test(text)) {
    throw new WhatifError('USAGE', `${option} takes a duration, not "${text}"`, {
      hint: 'Write it like 500ms, 30s, 5m, 1h30m or 7d.',
    });
  }
  return [...text.matchAll(/([\d.]+)(ms|\w)/g)].reduce(
    (sum, [, value, unit = '']) => sum + Number(value) * (MS[unit] as number),
    0,
  );
}
