// What the undo record knows of the content that was committed, beyond its stamps. With that, an undo
// can tell the same bytes, written again, from an edit.
import { parentOf } from '../base/paths.js';
import { chunksOf } from '../base/stream.js';
import { isText } from '../conflict/bases.js';
import { keepBaseIfRoom } from '../conflict/copies.js';
import { digestOf, digestWithHoles, isWorthSkippingHoles } from '../git/digest.js';
import { isGitIndex, isInGitDirectory } from '../git/layout.js';
import type { NewVersion } from '../tree/model.js';
import { newVersionOf, tryToRead } from '../tree/version.js';
import type { Plan } from './plan/model.js';

/** Up to here, the record has a digest of each new version. */
const DIGEST_LIMITS = { files: 1000, bytes: 16e6 };
/** Up to here it has a copy of each new text, for a diff after the host has edited that. */
const COPY_LIMITS = { files: 200, bytes: 2e6 };
/** In a commit of more files than get a digest, these leave the room to the user's own. */
const IN_BULK = /[\\/](node_modules|site-packages|\.git)[\\/]/;
/** So few that a helper never waits long for its next batch. */
const FILES_A_TURN = 32;

/** Takes one file of this size out of what is left, if it fits. */
function spend(left: { files: number; bytes: number }, size: number): boolean {
  if (left.files === 0 || size > left.bytes) return false;
  left.files -= 1;
  left.bytes -= size;
  return true;
}

/** Gives a function that tells, for one of `count` changes after the other, if it gets a digest. */
export function digestChooser(count: number): (change: NewVersion) => boolean {
  const left = { ...DIGEST_LIMITS };
  const isCrowded = count > DIGEST_LIMITS.files;
  return ({ path, after }) => {
    if (after.type !== 'file') return false;
    // git rewrites its index at the slightest occasion, however large the commit was.
    if (isGitIndex(path)) return true;
    if (after.size === 0 || left.files === 0 || (isCrowded && IN_BULK.test(path))) return false;
    return spend(left, after.size);
  };
}

/**
 * Gives the digests by path, and keeps the copies. It reads the new versions before they are moved,
 * so that it can use the time in which the commit waits for the disk.
 */
export async function recordContents(plan: Plan): Promise<Map<string, string>> {
  const digests = new Map<string, string>();
  const copiesLeft = { ...COPY_LIMITS };
  for (const changes of chunksOf(plan.toDigest, FILES_A_TURN)) {
    await new Promise(setImmediate);
    for (const change of changes) {
      const { path } = change;
      const version = newVersionOf(plan.set, change);
      if (isWorthSkippingHoles(version.stat)) {
        const digest = await digestWithHoles(version);
        if (digest) digests.set(path, digest);
        continue;
      }
      const content = tryToRead(version);
      if (!content) continue;
      const digest = digestOf(path, content);
      digests.set(path, digest);
      const isWorthCopy = copiesLeft.files > 0 && !isInGitDirectory(path) && isText(content);
      if (isWorthCopy && spend(copiesLeft, content.length))
        keepBaseIfRoom(parentOf(plan.oldVersions), digest, content);
    }
  }
  return digests;
}
