// Where -o leads. A file appears whole or not at all, and a failed export leaves the old one as it was.
import { closeSync, fchmodSync, openSync, renameSync, rmSync, statSync } from 'node:fs';
import { attempt, reasonOf, WhatifError } from '../base/errors.js';
import { canonical, childOf, parentOf } from '../base/paths.js';
import { raw } from '../text/bytes.js';
import { quotePath } from '../text/quote.js';

/** Lends `write` a descriptor. `mode` is for a new file, before the umask. */
export async function writeTo(
  file: string,
  mode: number,
  write: (fd: number) => Promise<void>,
): Promise<void> {
  const existing = attempt(() => statSync(raw(file)));
  const target = canonical(file);
  // A pipe or a device cannot be replaced, and neither can what one of our descriptors stands for.
  const isDirect =
    (existing !== undefined && !existing.isFile()) ||
    /^\/(dev|proc)\/(std|fd\/|self\/)|\/$/.test(file);
  const draft = childOf(parentOf(target), `.whatif-export-${process.pid}`);
  let fd: number;
  try {
    if (existing?.isFile()) closeSync(openSync(raw(file), 'a'));
    fd = isDirect ? openSync(raw(file), 'a') : openSync(raw(draft), 'wx', mode);
  } catch (error) {
    throw new WhatifError('FAILED', `cannot write to ${quotePath(file)}: ${reasonOf(error)}`, {
      hint: 'Give -o a file in a directory that you can write to.',
    });
  }
  try {
    if (existing && !isDirect) fchmodSync(fd, existing.mode & 0o777);
    await write(fd).finally(() => closeSync(fd));
    if (!isDirect) renameSync(raw(draft), raw(target));
  } finally {
    if (!isDirect) rmSync(raw(draft), { force: true });
  }
}
