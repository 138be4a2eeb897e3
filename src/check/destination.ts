// The two files that a check may write on the host: its report and its snapshot.
import { closeSync, constants, mkdirSync, openSync, statSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { attempt, reasonOf, WhatifError } from '../base/errors.js';
import { ancestorsOf } from '../base/paths.js';
import { denial } from '../base/platform/user.js';
import { chunksOf } from '../base/stream.js';
import { encode, raw } from '../base/text/bytes.js';
import { quotePath } from '../base/text/quote.js';

/** Why the file cannot be written. It and the directories that lead to it need not exist yet. */
function obstacle(file: string): string | undefined {
  const path = resolve(file);
  for (const nearest of [path, ...ancestorsOf(path)]) {
    const stats = attempt(() => statSync(raw(nearest)));
    if (!stats) continue;
    if (nearest === path && stats.isDirectory()) return 'it is a directory';
    if (nearest !== path && !stats.isDirectory()) return `${quotePath(nearest)} is not a directory`;
    return denial(nearest, constants.W_OK) && `${quotePath(nearest)} is not writable`;
  }
  return undefined;
}

/** Creates nothing: the command must not find the file there. */
export function checkWritable(file: string, what: string): void {
  const reason = obstacle(file);
  if (reason)
    throw new WhatifError('USAGE', `cannot write ${what} to ${quotePath(file)}: ${reason}`, {
      hint: 'Name another file.',
    });
}

const PARTS_A_WRITE = 1000;

export function save(file: string, parts: Iterable<string>, what: string): void {
  try {
    mkdirSync(raw(dirname(file)), { recursive: true });
    const fd = openSync(raw(file), 'w');
    try {
      for (const chunk of chunksOf(parts, PARTS_A_WRITE)) writeFileSync(fd, encode(chunk.join('')));
    } finally {
      closeSync(fd);
    }
  } catch (cause) {
    throw new WhatifError(
      'FAILED',
      `cannot write ${what} to ${quotePath(file)}: ${reasonOf(cause)}`,
      { cause },
    );
  }
}
