// Opens the file that -o names. A regular file appears whole or not at all, and a failed export
// leaves the old one as it was.
import { closeSync, fchmodSync, openSync, renameSync, rmSync, statSync } from 'node:fs';
import { attempt, reasonOf, WhatifError } from '../base/errors.js';
import { newId } from '../base/ids.js';
import { canonical, childOf, parentOf } from '../base/paths.js';
import { raw } from '../base/text/bytes.js';
import { quotePath } from '../base/text/quote.js';

type Writer = (fd: number) => Promise<void>;

/** Such as /dev/stdout, which stands for one of our descriptors even if that is a file. */
const DESCRIPTOR_PATH = /^\/(dev|proc)\/(std|fd\/|self\/)/;

/** Calls `open`, and gives its failure in the user's terms. */
function openFor(file: string, open: () => number): number {
  try {
    return open();
  } catch (error) {
    throw new WhatifError('FAILED', `cannot write to ${quotePath(file)}: ${reasonOf(error)}`, {
      hint: 'Give -o a file in a directory that you can write to.',
    });
  }
}

async function writeDirectly(file: string, write: Writer): Promise<void> {
  const fd = openFor(file, () => openSync(raw(file), 'a'));
  await write(fd).finally(() => closeSync(fd));
}

/**
 * Writes a draft beside the file, and renames it. The `tmp` package does not make the draft,
 * since it cannot name a directory whose path is not UTF-8.
 */
async function writeAndRename(file: string, mode: number, write: Writer): Promise<void> {
  const target = canonical(file);
  const draft = raw(childOf(parentOf(target), `.whatif-export-${newId()}`));
  const fd = openFor(file, () => openSync(draft, 'wx', mode));
  try {
    await write(fd).finally(() => closeSync(fd));
    renameSync(draft, raw(target));
  } finally {
    rmSync(draft, { force: true });
  }
}

/** Lends `write` a descriptor. `mode` is for a new file, before the umask. */
export async function writeTo(file: string, mode: number, write: Writer): Promise<void> {
  const existing = attempt(() => statSync(raw(file)));
  // A pipe or a device cannot be replaced. A path that ends in a slash is left to fail in open(2).
  const isSpecial = existing !== undefined && !existing.isFile();
  if (isSpecial || DESCRIPTOR_PATH.test(file) || file.endsWith('/'))
    return writeDirectly(file, write);
  if (!existing) return writeAndRename(file, mode, write);

  // A rename would also replace a file that the user may not write to.
  closeSync(openFor(file, () => openSync(raw(file), 'a')));
  return writeAndRename(file, mode, async (fd) => {
    fchmodSync(fd, existing.mode & 0o777);
    await write(fd);
  });
}
