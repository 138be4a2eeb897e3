// Encodes messages for the helper, as native/common/wire.h describes them.
import { WhatifError } from '../errors.js';
import { encode } from '../text/bytes.js';

type Scalar = string | number | boolean;

/** A record's name and its fields. File operations are written in this form, for speed. */
export type WireRecord = readonly Scalar[];

/** A record with named fields. One that is undefined is left out, and a list repeats its name. */
export type NamedRecord = { name: string } & {
  readonly [field: string]: Scalar | readonly Scalar[] | undefined;
};

const LENGTH_BYTES = 4;

function toWord(value: Scalar): string {
  if (typeof value !== 'string') return `${Number(value)}`;
  if (value.includes('\0')) {
    throw new WhatifError('USAGE', 'an argument, path or environment variable holds a NUL byte');
  }
  return value;
}

export function encodeRecords(records: readonly WireRecord[]): Buffer {
  // Room for the length, which spares a copy of the whole message.
  let text = ' '.repeat(LENGTH_BYTES);
  for (const record of records) {
    text += `${record.length}\0`;
    for (const value of record) text += `${toWord(value)}\0`;
  }
  const bytes = encode(text);
  bytes.writeUInt32LE(bytes.length - LENGTH_BYTES);
  return bytes;
}

function withNamedFields({ name, ...fields }: NamedRecord): WireRecord {
  const words = [name];
  for (const [key, value] of Object.entries(fields)) {
    if (value === undefined) continue;
    const items = typeof value === 'object' ? value : [value];
    for (const item of items) words.push(`${key}=${toWord(item)}`);
  }
  return words;
}

export const encodeNamedRecords = (records: readonly NamedRecord[]): Buffer =>
  encodeRecords(records.map(withNamedFields));
