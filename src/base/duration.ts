// Reads a duration as users write it: 500ms, 30s, 1h30m.
import { MILLISECONDS_IN } from '../text/units.js';
import { WhatifError } from './errors.js';

/** In milliseconds. A bare number means seconds. */
export function parseDuration(text: string, option: string): number {
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text) * 1000;
  if (!/^(\d+(\.\d+)?(ms|[wdhms]))+$/.test(text)) {
    throw new WhatifError('USAGE', `${option} takes a duration, not "${text}"`, {
      hint: 'Write it like 500ms, 30s, 5m, 1h30m or 7d.',
    });
  }
  return [...text.matchAll(/([\d.]+)(ms|\w)/g)].reduce(
    (sum, [, value, unit = '']) => sum + Number(value) * (MILLISECONDS_IN[unit] as number),
    0,
  );
}
