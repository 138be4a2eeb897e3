// Finding the C helper, and its wire format (native/common/wire.h).
import { accessSync, constants } from 'node:fs';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { attempt, WhatifError } from '../base/errors.js';
import { JsonLines } from '../base/json-lines.js';
import { isLinux } from '../platform/index.js';
import { encode } from '../text/bytes.js';

/** Set by the build: where `dist` is. */
declare const DIST: string;

export function findHelper(): string | undefined {
  if (!isLinux) return undefined;
  const path = join(DIST, 'helper', `linux-${process.arch}`);
  return attempt(() => (accessSync(path, constants.X_OK), path));
}

export type Field = string | number | boolean | readonly Field[];

function joinFields(fields: readonly Field[]): string {
  let text = '';
  for (const field of fields) {
    if (typeof field === 'object') text += `${field.length}\0${joinFields(field)}`;
    else if (typeof field !== 'string') text += `${Number(field)}\0`;
    else if (field.includes('\0'))
      throw new WhatifError('USAGE', 'an argument, path or environment variable holds a NUL byte');
    else text += `${field}\0`;
  }
  return text;
}

/** A list is sent as its length, then its items. */
export function message(fields: readonly Field[]): Buffer {
  const bytes = encode(`size${joinFields(fields)}`);
  bytes.writeUInt32LE(bytes.length - 4);
  return bytes;
}

/** Calls `receive` with the value of each line of JSON. */
export function readValues(stream: Readable, receive: (value: unknown) => void): void {
  const lines = new JsonLines();
  stream.on('data', (chunk: Buffer) => {
    for (const value of lines.push(chunk)) receive(value);
  });
}
