// The copies of old versions that a change set keeps, by their digests.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../base/errors.js';
import { raw } from '../base/text/bytes.js';
import { blobId } from '../git/blob.js';
import { BASES } from '../tree/model.js';
import { tryToRead } from '../tree/version.js';

const basePath = (directory: string, digest: string): string => join(directory, BASES, digest);

export function keepBase(directory: string, digest: string, content: Buffer): void {
  mkdirSync(raw(join(directory, BASES)), { recursive: true, mode: 0o700 });
  writeFileSync(raw(basePath(directory, digest)), content, { mode: 0o600 });
}

/** A full disk costs the merge, and must not cost the sandbox. Gives whether there was room. */
export function keepBaseIfRoom(directory: string, digest: string, content: Buffer): boolean {
  try {
    keepBase(directory, digest, content);
    return true;
  } catch (error) {
    if (codeOf(error) !== 'ENOSPC' && codeOf(error) !== 'EDQUOT') throw error;
    return false;
  }
}

/** The copy that a sandbox keeps of this content. Copies are not flushed, so each is checked. */
export function keptBase(directory: string, digest: string): Buffer | undefined {
  const content = tryToRead({ file: basePath(directory, digest) });
  return content && blobId(content) === digest ? content : undefined;
}
