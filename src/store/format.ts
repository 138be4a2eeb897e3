// The version of all that the store holds, and the schemas that several of its files share.
// docs/dev/store.md says what each version changed.
import * as v from 'valibot';
import { WhatifError } from '../base/errors.js';

/** An inode number is a string where a number could not hold it. */
export const INODE = v.union([v.number(), v.string()]);
export const TIME = v.object({ mtime: v.number(), mtimeNs: v.number() });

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
