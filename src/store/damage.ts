// Sandboxes and undo records that cannot be read. They are named, and never passed over in silence.
import { statSync } from 'node:fs';
import * as v from 'valibot';
import { attempt, describe, WhatifError } from '../base/errors.js';
import { readJson } from '../base/fs/json.js';
import { raw } from '../base/text/bytes.js';
import { quotePath } from '../base/text/quote.js';
import { checkFormat } from './format.js';

export interface Damaged {
  kind: 'sandbox' | 'commit';
  /** What to type to mean it. */
  label: string;
  directory: string;
  /** When it was last written, as far as that can be told. */
  time: number;
  reason: string;
  /** Set if it is whole, and cannot be read for another reason, such as a later format. */
  refusal?: WhatifError | undefined;
}

/** A file of the store does not hold what it should. The message says which, and how. */
export class DamagedFile extends Error {}

export function damagedAt(
  kind: Damaged['kind'],
  label: string,
  directory: string,
  cause: unknown,
): Damaged {
  const time = attempt(() => statSync(raw(directory)).mtimeMs) ?? 0;
  const refusal = cause instanceof WhatifError ? cause : undefined;
  return { kind, label, directory, time: Math.floor(time), reason: describe(cause), refusal };
}

export function refusalOf({ kind, label, directory, reason, refusal }: Damaged): WhatifError {
  if (refusal) return refusal;
  const versions = kind === 'sandbox' ? 'new' : 'old';
  return new WhatifError('FAILED', `the ${kind} ${label} is damaged: ${reason}`, {
    hint: `What is left of its ${versions} versions is in ${quotePath(directory)}. To remove it: whatif discard ${label}`,
  });
}

const ANY_FORMAT = v.object({ format: v.number() });

/**
 * Reads a JSON file of the store. Undefined when there is no such file. `what` names it in the
 * refusal of a later format.
 */
export function readChecked<T>(
  path: string,
  schema: v.GenericSchema<T>,
  what = quotePath(path),
): T | undefined {
  let value: unknown;
  try {
    value = readJson(path);
  } catch (error) {
    if (error instanceof SyntaxError)
      throw new DamagedFile(`${quotePath(path)} is empty or cut short`);
    throw error;
  }
  if (value === undefined) return undefined;
  // A later format may have any shape.
  if (v.is(ANY_FORMAT, value)) checkFormat(value.format, what);
  if (!v.is(schema, value))
    throw new DamagedFile(`${quotePath(path)} does not hold what whatif wrote`);
  return value;
}

/**
 * A quick look at a list of changes. `size` is what it had when it was written, if that is known.
 */
export function checkListSize(path: string, size: number | undefined): void {
  const found = statSync(raw(path), { throwIfNoEntry: false })?.size;
  if (found === undefined) throw new DamagedFile('its list of changes is missing');
  if (found === 0 || found < (size ?? 0)) throw new DamagedFile('its list of changes is cut short');
}
