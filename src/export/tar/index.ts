// Exports a layer as the OCI image specification has it: a tar archive with the new versions at
// their paths from the root, and a whiteout, an empty file ".wh.NAME", for each deletion.
import { parse, sep } from 'node:path';
import type { Problem } from '../../base/errors.js';
import { childOf, comparePaths, isRoot, nameOf, parentOf, withSlashes } from '../../base/paths.js';
import { checkAborted, type ProgressMonitor, yieldToEventLoop } from '../../base/progress.js';
import { statAll } from '../../base/fs/batch.js';
import { inodeOf, isDirectory, isHardLinked, type Stat } from '../../base/fs/stat.js';
import { xattrNames } from '../../tree/describe.js';
import type { Pair } from '../../explain/diff/pairs.js';
import { removesDirectory } from '../../tree/model.js';
import {
  checkContents,
  checkHoles,
  directoriesAbove,
  type Export,
  type ExportRequest,
} from '../export.js';
import { readChunks, type Version } from '../../tree/version.js';
import { BLOCK_BYTES, type MemberStat, padding, tarHeader, type TarMember } from './header.js';
import { isStorableXattr, lossFinder } from './omissions.js';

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
function inLayerOrder(entries: readonly LayerEntry[]): LayerEntry[] {
  return entries
    .map((entry) => ({ entry, key: sortKey(entry) }))
    .sort((a, b) => comparePaths(a.key, b.key))
    .map(({ entry }) => entry);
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
  entries: readonly LayerEntry[],
  monitor: ProgressMonitor,
): AsyncGenerator<Buffer> {
  const firstNames = new Map<string, string>();
  for (const entry of entries) {
    const member = toMember(entry, firstNames);
    yield tarHeader(member);
    if (entry.version?.stat.type === 'file' && member.linkTo === undefined) {
      yield* readChunks(entry.version);
      yield padding(member.stat.size);
    }
    await yieldToEventLoop();
    checkAborted(monitor);
  }
  // Two blocks of zeros end an archive.
  yield Buffer.alloc(2 * BLOCK_BYTES);
}

function changedEntries(pairs: readonly Pair[]): { entries: LayerEntry[]; omissions: Problem[] } {
  const changes = pairs.map(({ change }) => change);
  const removedDirectories = new Set(changes.filter(removesDirectory).map(({ path }) => path));
  const lossesOf = lossFinder(pairs);
  const entries: LayerEntry[] = [];
  const omissions: Problem[] = [];
  for (const pair of pairs) {
    const { path, before } = pair.change;
    // A directory's whiteout covers all that is in it.
    if (!pair.next && removedDirectories.has(parentOf(path))) continue;
    if (hasReservedName(path)) {
      omissions.push({ path, reason: RESERVED_NAME });
      continue;
    }
    const losses = lossesOf(pair);
    if (losses.length > 0) omissions.push({ path, reason: losses.join(', ') });
    // A socket is left out, but what it replaces is still deleted.
    const version = pair.next?.stat.type === 'socket' ? undefined : pair.next;
    if (version || before) entries.push({ path, version });
  }
  return { entries, omissions };
}

/** Without an entry of its own, a directory would be unpacked with another mode and owner. */
async function parentEntries(entries: readonly LayerEntry[]): Promise<LayerEntry[]> {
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
  const versions = entries.flatMap(({ version }) => version ?? []);
  checkContents(versions, checkHoles);
  const allEntries = inLayerOrder(entries.concat(await parentEntries(entries)));
  const carried = request.pairs.filter(({ change }) => !hasReservedName(change.path));
  return { carried, omissions, warnings: [], chunks: archive(allEntries, request) };
}
