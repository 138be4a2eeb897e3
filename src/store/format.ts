// The version of all that the store holds. docs/dev/store.md says what each one changed.
import { WhatifError } from '../base/errors.js';

export const FORMAT = 3;

/** Every earlier format is read. A later one is refused, since we might misread it. */
export function checkFormat(format: number, what: string): void {
  if (format <= FORMAT) return;
  throw new WhatifError(
    'REFUSED',
    `${what} has format ${format}, and this whatif reads up to ${FORMAT}`,
    { hint: 'It was written by a later release. Update whatif.' },
  );
}
