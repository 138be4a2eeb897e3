// A file such as ~/.claude.json, which has the agent's counters beside its settings. The counters go
// home by themselves. What is left for the review is the host's file with the changed settings.
import { isDeepStrictEqual } from 'node:util';
import type { FrozenProject } from '../../backends/frozen/project.js';
import { attempt } from '../../base/errors.js';
import { statPath } from '../../base/fs/batch.js';
import { sameStamp, type Stat } from '../../base/fs/stat.js';
import { findBase } from '../../conflict/bases.js';
import { keepBaseIfRoom } from '../../conflict/copies.js';
import { blobId } from '../../git/blob.js';
import { type Change, type ChangeSet, sourceOf, type WithAfter } from '../../tree/model.js';
import { onHost, tryToRead } from '../../tree/version.js';
import { withContent } from '../derived.js';
import type { MixedFile } from '../options/profiles.js';
import { replaceOnHost } from './host-files.js';
import { isTable, mergeKeys, type Table } from './keys.js';

/** A file that does not exist is as good as an empty one. */
export const NO_CONTENT = Buffer.alloc(0);

const isToml = (path: string): boolean => path.endsWith('.toml');

/** Undefined if it cannot be understood. The file is then a change like any other. */
export async function parseTable(path: string, content?: Buffer): Promise<Table | undefined> {
  const text = content && new TextDecoder().decode(content);
  if (text === undefined) return undefined;
  if (text.trim() === '') return {};
  const parse: (text: string) => unknown = isToml(path)
    ? (await import('smol-toml')).parse
    : JSON.parse;
  // A copy has plain objects, which TOML's tables are not.
  const value = attempt(() => structuredClone(parse(text)));
  return isTable(value) ? value : undefined;
}

const printed = (table: Table, like: Buffer): Buffer =>
  Buffer.from(JSON.stringify(table, undefined, 2) + (like.at(-1) === 0x0a ? '\n' : ''));

interface HostFile {
  stat: Stat | undefined;
  content: Buffer;
  table: Table;
}

async function readHost(path: string): Promise<HostFile | undefined> {
  const stat = await statPath(path);
  const content = stat ? tryToRead(onHost(path, stat)) : NO_CONTENT;
  const table = await parseTable(path, content);
  return content && table && { stat, content, table };
}

/** What a run starts from. Undefined if that cannot be read. */
export async function baseOf(
  path: string,
  file: MixedFile,
  project?: FrozenProject,
): Promise<Buffer | undefined> {
  const contentOf = async (location?: string): Promise<Buffer | undefined> =>
    location !== undefined && (await statPath(location))
      ? tryToRead({ file: location })
      : NO_CONTENT;
  if (!project?.covers(path)) return contentOf(path);

  // The host may have moved on. And the own keys of the earlier runs have gone home already.
  const original = await contentOf((await project.host()).versionAt(path)?.file);
  const base = await parseTable(path, original);
  const sandbox = await parseTable(path, await contentOf(project.locate(path)));
  if (isToml(path) || !base || !sandbox) return original;
  return printed(mergeKeys(file, 'own', { base, sandbox, host: base }) ?? base, NO_CONTENT);
}

export interface MixedChange {
  file: MixedFile;
  set: Pick<ChangeSet, 'directory'>;
  change: WithAfter;
  /** What the command started from. */
  base: Buffer | undefined;
  /** In the set's directory, for a new version. */
  folder: string;
}

/** Undefined unless all three versions can be read. */
async function readSides({ set, change, base: baseContent }: MixedChange) {
  const { path } = change;
  const content = tryToRead({ file: sourceOf(set, change) });
  const base = await parseTable(path, baseContent);
  const sandbox = await parseTable(path, content);
  const host = await readHost(path);
  if (!content || !base || !sandbox || !host) return undefined;
  return { content, host, tables: { base, sandbox, host: host.table } };
}

/** Not for TOML, whose comments would be lost. */
export async function bringOwnKeys(mixed: MixedChange, tries = 5): Promise<void> {
  const { path, after } = mixed.change;
  const sides = isToml(path) ? undefined : await readSides(mixed);
  const merged = sides && mergeKeys(mixed.file, 'own', sides.tables);
  if (!merged || isDeepStrictEqual(merged, sides.tables.host)) return;
  const { stat } = sides.host;
  if (replaceOnHost(path, printed(merged, sides.content), stat ?? after, stat ?? 'absent')) return;
  if (tries === 1) throw new Error('the host keeps changing it');
  return bringOwnKeys(mixed, tries - 1);
}

/**
 * The change with only its settings, on top of the host's file as it is now. Undefined if it has
 * none. It stays as it is where both sides have changed one, which is a conflict.
 */
export async function settingsOf(mixed: MixedChange): Promise<Change | undefined> {
  const { file, set, change, folder } = mixed;
  const sides = await readSides(mixed);
  const merged = sides && mergeKeys(file, 'settings', sides.tables);
  if (!merged) return change;
  const { tables, host } = sides;
  if (isDeepStrictEqual(merged, tables.host)) {
    // A mere comment is somebody's edit too.
    const hasOwn = !isDeepStrictEqual(tables.base, tables.sandbox);
    return hasOwn || !isToml(change.path) ? undefined : change;
  }
  if (isToml(change.path)) return change;

  const whole = { ...set, changes: [], times: [] };
  const { path, source, after } = await withContent(
    whole,
    folder,
    change,
    printed(merged, sides.content),
  );
  if (!host.stat) return { path, kind: 'added', after, source };
  const digest = blobId(host.content);
  keepBaseIfRoom(set.directory, digest, host.content);
  return { path, kind: 'modified', before: host.stat, after, source, base: { digest } };
}

/** For a change from `settingsOf`, after which the host may have counted on. */
export async function rebased(mixed: Omit<MixedChange, 'base'>): Promise<Change | undefined> {
  const { set, change } = mixed;
  if (isToml(change.path) || (await restsOnHost(change))) return change;
  const base = change.before ? await findBase(set.directory, change) : NO_CONTENT;
  return settingsOf({ ...mixed, base });
}

export async function restsOnHost({ path, before, base }: Change): Promise<boolean> {
  const now = await statPath(path);
  return base?.stale === undefined && (before && now ? sameStamp(before, now) : before === now);
}
