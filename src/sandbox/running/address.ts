// Gives a Unix socket a path that Node can use: at most about 100 bytes, and only UTF-8.
import { closeSync, constants, openSync } from 'node:fs';
import { WhatifError } from '../../base/errors.js';
import { childOf } from '../../base/paths.js';
import { isLinux } from '../../base/platform/index.js';
import { encode, hasRawBytes, raw } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';

const LONGEST_PATH = 103;

export interface Address {
  path: string;
  /** Call when the path is no longer used. Closing a server uses it, to remove the socket. */
  close(): void;
}

/** On Linux, a descriptor of the directory is a short name for it. */
export function addressOf(directory: string, name: string): Address {
  const path = childOf(directory, name);
  const isPlain = !hasRawBytes(path) && encode(path).length <= LONGEST_PATH;
  // The process in such a path may end, and its id become another's.
  if (isPlain && !path.startsWith('/proc/')) return { path, close() {} };
  if (!isLinux) {
    throw new WhatifError('REFUSED', `${quotePath(path)} is too long a path for a socket`, {
      hint: 'Run the sandbox with a shorter WHATIF_HOME or -N.',
    });
  }
  const fd = openSync(raw(directory), constants.O_DIRECTORY | constants.O_NOFOLLOW);
  return { path: `/proc/self/fd/${fd}/${name}`, close: () => closeSync(fd) };
}
