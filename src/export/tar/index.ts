// Exports a layer as the OCI image specification has it: a tar archive with the new versions at
// their paths from the root, and a whiteout, an empty file ".wh.NAME", for each deletion.
import { parse, sep } from 'node:path';
import type { Problem } from '../../base/errors.js';
import { childOf, comparePaths, isRoot, nameOf, parentOf, withSlashes } from '../../base/paths.js';
import { checkAborted, type ProgressMonitor, yieldToEventLoop } from '../../base/progress.js';
import { statAll } from '../../base/fs/batch.js';
import { inodeOf, isDirectory, isHardLinked, type Stat } from '../../base/fs/stat.js';
import { Spool } from '../../base/fs/spool.js';
import { View } from '../../base/stream.js';
import { spoolPlaceOf } from '../../tree/stream.js';
import { xattrNames } from '../../tree/describe.js';
import type { Pair } from '../../explain/diff/pairs.js';
import { removesDirectory } from '../../tree/model.js';
import { checkContents, directoriesAbove, type Export, type ExportRequest } from '../export.js';
import { readChunks, type Version } from '../../tree/version.js';
import { BLOCK_BYTES, type MemberStat, padding, tarHeader, type TarMember } from './header.js';
import { isStorableXattr, lossFinder } from './omissions.js';
import { hasLargeHoles, sparseMember } from './sparse.js';

const WHITEOUT = '.wh.';
const RESERVED_NAME = `a name that begins with ${WHITEOUT}, which would mean a deletion`;
const WHITEOUT_STAT: MemberStat = {
  type: 'file',
  mode: 0o644,
  uid: 0,
  gid: 0,
  size: 0,
  mtime: 0,
  mtimeNs: 0,
};

interface LayerEntry {
  path: string;
  /** Undefined for a deletion. */
  version: Version | undefined;
}

const hasReservedName = (path: string): boolean => path.includes(sep + WHITEOUT);

/** Without the leading slash or drive, and with forward slashes. */
function memberName(path: string): string {
  if (isRoot(path)) return '.';
  return withSlashes(path.slice(parse(path).root.length));
}

/** The path with a prefix before its last component. */
const withPrefixedName = (path: string, prefix: string): string =>
  childOf(parentOf(path), prefix + nameOf(path));

/** No name holds a NUL, so these sort before every name: a whiteout's mark, and the separator. */
function sortKey({ path, version }: LayerEntry): string {
  const marked = version ? path : withPrefixedName(path, '\0');
  // `replaceAll` would give a string in as many pieces as the path is deep.
  return marked.split(sep).join('\0\x01');
}

/** Each directory is followed by all that is in it, its whiteouts first. */
function inLayerOrder(
  lists: Iterable<LayerEntry>[],
  directory: string | undefined,
): View<LayerEntry> {
  const spool = new Spool<[string, LayerEntry]>({
    directory,
    compare: ([a], [b]) => comparePaths(a, b),
  });
  for (const list of lists) for (const entry of list) spool.push([sortKey(entry), entry]);
  return View.of(spool.finish()).map(([, entry]) => entry);
}

function storableXattrs(stat: Stat): Record<string, string> {
  const names = xattrNames(stat).filter(isStorableXattr);
  return Object.fromEntries(names.map((name) => [name, stat.xattrs?.[name] ?? '']));
}

/** `firstNames` has the member that holds each hard-linked inode, and is added to. */
function toMember({ path, version }: LayerEntry, firstNames: Map<string, string>): TarMember {
  if (!version) return { name: memberName(withPrefixedName(path, WHITEOUT)), stat: WHITEOUT_STAT };
  const { stat } = version;
  const name = memberName(path) + (isDirectory(stat) ? '/' : '');
  const member: TarMember = { name, stat: { ...stat, xattrs: storableXattrs(stat) } };
  if (isHardLinked(stat)) {
    member.linkTo = firstNames.get(inodeOf(stat));
    if (member.linkTo === undefined) firstNames.set(inodeOf(stat), name);
  }
  return member;
}

async function* archive(
  entries: Iterable<LayerEntry>,
  monitor: ProgressMonitor,
): AsyncGenerator<Buffer> {
  const firstNames = new Map<string, string>();
  for (const entry of entries) {
    const member = toMember(entry, firstNames);
    const { version } = entry;
    if (version?.stat.type !== 'file' || member.linkTo !== undefined) {
      yield tarHeader(member);
    } else if (hasLargeHoles(version.stat)) {
      yield* sparseMember(member, version, monitor);
    } else {
      yield tarHeader(member);
      yield* readChunks(version, monitor);
      yield padding(member.stat.size);
    }
    await yieldToEventLoop();
    checkAborted(monitor);
  }
  // Two blocks of zeros end an archive.
  yield Buffer.alloc(2 * BLOCK_BYTES);
}

function changedEntries(all: View<Pair>): { entries: View<LayerEntry>; omissions: Problem[] } {
  const removed = all.map(({ change }) => change).filter(removesDirectory);
  const removedDirectories = new Set(removed.map(({ path }) => path));
  // A directory's whiteout covers all that is in it.
  const pairs = all.filter(
    ({ change, next }) => !!next || !removedDirectories.has(parentOf(change.path)),
  );
  const lossesOf = lossFinder(all);
  const omissions = pairs.flatMap((pair) => {
    const { path } = pair.change;
    const reason = hasReservedName(path) ? RESERVED_NAME : lossesOf(pair).join(', ');
    return reason === '' ? [] : [{ path, reason }];
  });
  const entries = pairs.flatMap(({ change: { path, before }, next }) => {
    // A socket is left out, but what it replaces is still deleted.
    const version = next?.stat.type === 'socket' ? undefined : next;
    return !hasReservedName(path) && (version || before) ? [{ path, version }] : [];
  });
  return { entries, omissions: [...omissions] };
}

/** Without an entry of its own, a directory would be unpacked with another mode and owner. */
async function parentEntries(entries: View<LayerEntry>): Promise<LayerEntry[]> {
  const missing = directoriesAbove(entries.map(({ path }) => path));
  for (const { path } of entries) missing.delete(path);
  const parents: LayerEntry[] = [];
  for (const [path, stat] of await statAll(missing)) {
    if (!isRoot(path) && isDirectory(stat))
      parents.push({ path, version: { path, file: path, stat } });
  }
  return parents;
}

export async function exportTar(request: ExportRequest): Promise<Export> {
  const { entries, omissions } = changedEntries(request.pairs);
  const versions = entries.flatMap(({ version }) => (version ? [version] : []));
  checkContents(versions);
  const allEntries = inLayerOrder(
    [entries, await parentEntries(entries)],
    spoolPlaceOf({ ...request.set, changes: request.changes }),
  );
  const carried = request.pairs.filter(({ change }) => !hasReservedName(change.path));
  return { carried, omissions, warnings: [], chunks: archive(allEntries, request) };
}
