// Reads a duration as users write it: 500ms, 30s, 1h30m.
import { MILLISECONDS_IN } from './text/units.js';
import { WhatifError } from './errors.js';

const BARE_NUMBER = /^\d+(\.\d+)?$/;
const WITH_UNITS = /^(\d+(\.\d+)?(ms|[wdhms]))+$/;
const EACH_PART = /([\d.]+)(ms|[wdhms])/g;

const isUnit = (name: string | undefined): name is keyof typeof MILLISECONDS_IN =>
  name !== undefined && name in MILLISECONDS_IN;

/** In milliseconds. A bare number means seconds. `option` is named in the error. */
export function parseDuration(text: string, option: string): number {
  if (BARE_NUMBER.test(text)) return Number(text) * MILLISECONDS_IN.s;
  if (!WITH_UNITS.test(text)) {
    throw new WhatifError('USAGE', `${option} takes a duration, not "${text}"`, {
      hint: 'Write it like 500ms, 30s, 5m, 1h30m or 7d.',
    });
  }
  let total = 0;
  for (const [, count, unit] of text.matchAll(EACH_PART)) {
    if (isUnit(unit)) total += Number(count) * MILLISECONDS_IN[unit];
  }
  return total;
}
