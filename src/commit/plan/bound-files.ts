// A bind mount of a file, as Docker's `-v` makes, shows an inode and not a name. So if the command
// has written into such a file, the commit must too.
import { closeSync, openSync, readdirSync, readSync } from 'node:fs';
import { attempt } from '../../base/errors.js';
import { inodeOf, isHardLinked } from '../../base/fs/stat.js';
import { groupBy } from '../../base/lists.js';
import { isWithin, parentOf, rebase } from '../../base/paths.js';
import { readProcText } from '../../base/platform/linux.js';
import { type Mount, type MountTable, parseMountinfo } from '../../base/platform/mounts.js';
import { type Change, type Modified, originOf } from '../../tree/model.js';
import { type Changes, indexOf, withIndex, withIndexed } from '../../tree/stream.js';

const LONGEST_ID = 12;

/** No two namespaces have a mount of the same id. Unlike `ns/mnt`, this is open to every user. */
function firstMountIdOf(pid: string): string {
  const fd = openSync(`/proc/${pid}/mountinfo`, 'r');
  try {
    const start = Buffer.alloc(LONGEST_ID);
    return start.toString('latin1', 0, readSync(fd, start)).split(' ', 1)[0] ?? '';
  } finally {
    closeSync(fd);
  }
}

/** Those of every mount namespace that has a process. One may end at any time. */
function* mountsOfAll(): Generator<Mount> {
  const seen = new Set<string>();
  for (const pid of attempt(() => readdirSync('/proc')) ?? []) {
    const id = /^\d+$/.test(pid) ? attempt(() => firstMountIdOf(pid)) : undefined;
    if (!id || seen.has(id)) continue;
    const text = readProcText(`${pid}/mountinfo`);
    if (text) seen.add(id);
    yield* parseMountinfo(text ?? '');
  }
}

/** Our paths to what is mounted anywhere. */
function findSources(mounts: MountTable): Set<string> {
  const ours = groupBy([...mounts.values()], ({ device }) => device);
  const sources = new Set<string>();
  for (const { device, root } of mountsOfAll()) {
    for (const own of ours.get(device) ?? [])
      if (isWithin(root, own.root)) sources.add(rebase(root, own.root, own.path));
  }
  return sources;
}

const isWritten = (change: Change): change is Modified =>
  change.kind === 'modified' &&
  change.before.type === 'file' &&
  (change.newInode ?? change.relinked ?? change.linkTo ?? change.movedFrom) === undefined;

/** The same changes, with those of bound files to be written in place. */
export function withBoundFilesInPlace(changes: Changes, mounts: MountTable): Changes {
  const modified = indexOf(changes).filter(({ kind }) => kind === 'modified');
  // In a stream, one of a directory's modified files speaks for the others.
  const mayHaveAny = modified.some((change) => indexOf(changes) !== changes || isWritten(change));
  if (!mayHaveAny || mounts.size === 0) return changes;
  const directories = new Set(modified.map((change) => parentOf(originOf(change))));
  const sources = new Set(
    [...findSources(mounts)].filter((path) => directories.has(parentOf(path))),
  );
  if (sources.size === 0) return changes;

  const isBound = (change: Change): boolean => isWritten(change) && sources.has(originOf(change));
  const indexed = withIndexed(changes, isBound);
  const index = indexOf(indexed);
  const inPlace = new Set<Change>();
  for (const { before, after } of index.filter(isBound).filter(isWritten)) {
    // The write reaches every name of the file, so it must be meant for all of them.
    const versions = index.filter(
      (change) => change.after && inodeOf(change.after) === inodeOf(after),
    );
    const names = versions
      .filter(isWritten)
      .filter((name) => inodeOf(name.before) === inodeOf(before));
    const keepsLinks =
      names.length === before.links && (!isHardLinked(after) || versions.length >= after.links);
    if (keepsLinks) for (const name of names) inPlace.add(name);
  }
  return withIndex(
    indexed,
    index.map((change) => (inPlace.has(change) ? { ...change, inPlace: true } : change)),
  );
}
