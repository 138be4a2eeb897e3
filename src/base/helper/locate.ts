// Finds the C helper, which the build puts into dist/helper.
import { accessSync, constants } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../errors.js';
import { isLinux } from '../platform/index.js';
import { shellWord } from '../text/quote.js';
import { preferInstalledCopy } from './installed-copy.js';

/** Set by the build: where `dist` is. */
declare const DIST: string;

/** Undefined on other systems than Linux, and where none is built for this processor. */
export function findHelper(): string | undefined {
  if (!isLinux) return undefined;
  const path = join(DIST, 'helper', `linux-${process.arch}`);
  return attempt(() => {
    accessSync(path, constants.X_OK);
    return preferInstalledCopy(path);
  });
}

/** How to get a helper that fits. It works in a checkout and in an installed package. */
export function rebuildAdvice(): string {
  const script = shellWord(join(DIST, '..', 'native', 'build.mjs'));
  return `Install whatif again, or build its helper with a C compiler (cc): node ${script}`;
}
