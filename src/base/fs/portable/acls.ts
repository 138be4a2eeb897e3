// On Windows a new file inherits its ACL from its directory, and keeps it when it is renamed.
// A copy in the store would bring the store's ACL into the project. So each copy gets the ACL of
// its original, and what a command creates in the clone inherits what it would in the project.
import { toNamespacedPath } from 'node:path';
import { WhatifError } from '../../errors.js';
import { findWindowsHelper } from '../../platform/win32.js';
import { quotePath } from '../../text/quote.js';

/** Does nothing off Windows, or without the helper. See native/windows/acls.c. */
export async function copyAcls(
  pairs: readonly (readonly [from: string, to: string])[],
): Promise<void> {
  const helper = findWindowsHelper();
  if (helper === undefined || pairs.length === 0) return;
  const paths = pairs.flat().map((path) => `${toNamespacedPath(path)}\0`);
  const { execa } = await import('execa');
  const { stdout } = await execa(helper, ['copy-acls'], {
    input: Buffer.from(paths.join(''), 'utf16le'),
    // A helper that a policy forbids to run is as one that is missing.
    reject: false,
  });
  const failed = /^failed (\d+) (\d+)/.exec(stdout ?? '');
  if (!failed) return;
  const original = pairs[Number(failed[1])]?.[0] ?? '';
  throw new WhatifError(
    'FAILED',
    `cannot copy the permissions of ${quotePath(original)}: Windows error ${failed[2]}`,
    { hint: 'Set WHATIF_HOME to a directory of your own on an NTFS drive.' },
  );
}
