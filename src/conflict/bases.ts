// Records what the changed files held before the run, while the host still has that. A digest tells
// later whether the host's file has really changed, and a copy is the base of a three-way merge.
import { forEachYielding, yieldToEventLoop } from '../base/progress.js';
import { blobId, hashOfId } from '../git/blob.js';
import { isInGitDirectory } from '../git/layout.js';
import { readBlob, trackedDigestFinder } from '../git/tracked.js';
import { type Change, isStale, originOf, seenBy, type WithBefore } from '../tree/model.js';
import { oldVersionFinder, readOldVersion } from '../tree/originals.js';
import { onHost, readAnywhere } from '../tree/version.js';
import { digestOf, digestWithHoles, isWorthSkippingHoles } from '../git/digest.js';
import { amend, type Changes, type StreamedSet } from '../tree/stream.js';
import { keepBaseIfRoom, keptBase } from './copies.js';
import { repositoryBaseRecorder } from './repository/bases.js';

export const BASE_LIMITS = {
  /** For one text file to be copied, and so merged. */
  fileBytes: 1e6,
  /** For all copies of one run. */
  copies: 2000,
  copiedBytes: 64e6,
  /** For all digests of one run. */
  digests: 10_000,
  digestedBytes: 256e6,
};

/** git's own test. */
export const isText = (content: Buffer): boolean => !content.includes(0);

function needsDigest(change: Change): change is WithBefore {
  if (change.before?.type !== 'file' || change.before.size === 0) return false;
  return change.base?.digest === undefined && !isStale(change);
}

const rankOf = (change: Change): number => (change.kind === 'modified' ? 0 : 1);

/**
 * As many changes as may still get a digest. Edits come first, since only they can be merged, and
 * the small before the large.
 */
async function mostUseful(changes: Changes): Promise<WithBefore[]> {
  let room = BASE_LIMITS.digests;
  let best: WithBefore[] = [];
  const narrow = (): WithBefore[] =>
    (best = best
      .sort((a, b) => rankOf(a) - rankOf(b) || a.before.size - b.before.size)
      .slice(0, Math.max(room, 0)));
  await forEachYielding(changes, (change) => {
    // What an earlier call has recorded counts too.
    if (change.base?.digest !== undefined) room -= 1;
    else if (needsDigest(change) && best.push(change) > 2 * BASE_LIMITS.digests) narrow();
  });
  return narrow();
}

/** Gives the changes with their digests, if there is any new one. Call with the sandbox's lock. */
export async function recordBases(set: StreamedSet): Promise<Changes | undefined> {
  const { directory, changes } = set;
  const left = { ...BASE_LIMITS };
  const digests = new Map<string, string>();
  for (const change of await mostUseful(changes)) {
    const { size } = change.before;
    if (size > left.digestedBytes) continue;
    left.digestedBytes -= size;
    await yieldToEventLoop();

    const origin = originOf(change);
    if (isWorthSkippingHoles(change.before)) {
      const file = oldVersionFinder(directory)(origin, change.before);
      const version = { ...onHost(origin, change.before), file, isStamped: file === origin };
      const digest = await digestWithHoles(version);
      if (digest) digests.set(origin, digest);
      continue;
    }
    const content = readOldVersion(directory, origin, change.before);
    if (!content) continue;
    const digest = digestOf(origin, content);
    digests.set(origin, digest);

    const isMergeable = change.kind === 'modified' && !isInGitDirectory(origin) && isText(content);
    const fits = size <= BASE_LIMITS.fileBytes && size <= left.copiedBytes && left.copies > 0;
    if (!isMergeable || !fits) continue;
    left.copies -= 1;
    left.copiedBytes -= size;
    if (!keepBaseIfRoom(directory, digest, content)) left.copies = 0;
  }
  const record = repositoryBaseRecorder(set);
  const ofRepositories = new Map<string, Change['base']>();
  await forEachYielding(changes, (change) => {
    const base = record(change);
    if (base) ofRepositories.set(change.path, base);
  });
  if (digests.size === 0 && ofRepositories.size === 0) return undefined;
  return amend(changes, (change) => {
    const digest = needsDigest(change) ? digests.get(originOf(change)) : undefined;
    const base = ofRepositories.get(change.path) ?? (digest === undefined ? undefined : { digest });
    if (base) change.base = { ...change.base, ...base };
  });
}

/** What the file held when the command could first see it. Undefined unless that is certain. */
export async function findBase(directory: string, change: Change): Promise<Buffer | undefined> {
  const seen = seenBy(change);
  if (typeof seen !== 'object' || seen.type !== 'file') return undefined;
  const origin = originOf(change);
  const elsewhere = async (): Promise<Buffer | undefined> => {
    const original = readOldVersion(directory, origin, seen);
    if (original) return original;
    const digest = change.base?.digest ?? trackedDigestFinder()(origin, seen);
    if (digest === undefined) return undefined;
    const content =
      keptBase(directory, digest) ?? (await readBlob(origin, digest, BASE_LIMITS.fileBytes));
    // With a filter or CRLF conversion, git's blob is not what the work tree had.
    return content?.length === seen.size && blobId(content, hashOfId(digest)) === digest
      ? content
      : undefined;
  };
  return readAnywhere({ ...onHost(origin, seen), elsewhere });
}
