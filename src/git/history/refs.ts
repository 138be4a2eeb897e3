// All the refs of one side of a repository: loose, packed or in a reftable. No git is started, so
// it does not matter whether the host has one, or how old that is.
import { type FileReader, isId, looseRef, packedRefs, tableRefs, targetOf } from '../ref-files.js';
import type { Repository, Side } from '../repository.js';
import { isRefName } from '../unit/places.js';
import { type LogEntry, looseLog, tableLogs } from './reflogs.js';

export interface Refs {
  /**
   * By full name, with HEAD and worktrees/NAME/HEAD: an object's id, or "ref: " and another name.
   */
  values: Map<string, string>;
  /** The message of each entry of the stash, by its id. */
  stashes: Map<string, string>;
}

/** The names, in a git directory, of the files that hold refs. */
export const REF_FILE =
  /^(packed-refs|refs\/.+|logs\/refs\/stash|(worktrees\/[^/]+\/)?(HEAD|reftable\/[^/]+))$/s;

export const STASH = 'refs/stash';

/** A remote has the commits of its own branches, whatever becomes of them here. */
export const isRemote = (name: string): boolean => /^refs\/(remotes|prefetch)\//.test(name);

/** The ids that the refs with such names point at. */
export const tipsOf = ({ values }: Refs, counts: (name: string) => boolean): string[] => [
  ...new Set([...values].flatMap(([name, id]) => (counts(name) && isId(id) ? id : []))),
];

export const allTipsOf = (refs: Refs): string[] => [
  ...new Set([...tipsOf(refs, () => true), ...refs.stashes.keys()]),
];

/** Undefined on a branch that has no commit yet. */
export function resolve({ values }: Refs, name: string): string | undefined {
  const value = values.get(targetOf(values.get(name)) ?? name);
  return value !== undefined && isId(value) ? value : undefined;
}

/** Undefined where the refs are files. Throws if a table is missing. */
function tableReader(repository: Repository, side: Side, folder = ''): FileReader | undefined {
  if (!repository.read(`${folder}reftable/tables.list`, side)) return undefined;
  return (name) => {
    const bytes = repository.read(folder + name, side);
    if (!bytes) throw new Error(`${name} is missing`);
    return bytes;
  };
}

/**
 * The first record of a name counts, also if it says that the ref is deleted. The likes of ORIG_HEAD
 * keep nothing for long.
 */
const fromTables = (read: FileReader): Map<string, string | undefined> =>
  new Map([...tableRefs(read)].filter(([name]) => isRefName(name)).reverse());

function fromFiles(repository: Repository, side: Side): Map<string, string | undefined> {
  const read: FileReader = (name) => repository.read(name, side);
  const values = new Map(packedRefs(read));
  for (const name of ['HEAD', ...repository.namesBelow('refs', side).filter(isRefName)]) {
    const value = looseRef(read, name);
    if (value !== undefined) values.set(name, value);
  }
  return values;
}

/**
 * A ref whose file holds rubbish keeps no commit, and so counts as absent. Throws if a file cannot
 * be read.
 */
export function readRefs(repository: Repository, side: Side): Refs {
  const read: FileReader = (name) => repository.read(name, side);
  const tables = tableReader(repository, side);
  const found = tables ? fromTables(tables) : fromFiles(repository, side);
  for (const name of repository.namesBelow('worktrees', side)) {
    const folder = /^(worktrees\/[^/]+\/)HEAD$/.exec(name)?.[1];
    if (folder === undefined) continue;
    const own = tableReader(repository, side, folder);
    found.set(name, own ? fromTables(own).get('HEAD') : looseRef(read, name));
  }
  const values = new Map<string, string>();
  for (const [name, value = ''] of found)
    if (isId(value) || targetOf(value) !== undefined) values.set(name, value);

  const latest = values.get(STASH);
  const stashes = new Map<string, string>();
  if (latest === undefined) return { values, stashes };
  stashes.set(latest, '');
  for (const { ref, id, message } of tables ? tableLogs(tables) : looseLog(read, STASH))
    if (ref === STASH && /[^0]/.test(id)) stashes.set(id, message);
  return { values, stashes };
}

/** The entries of all reflogs. */
export function readLogs(repository: Repository, side: Side): LogEntry[] {
  const tables = tableReader(repository, side);
  if (tables) return [...tableLogs(tables)];
  return repository
    .namesBelow('logs', side)
    .flatMap((log) => [...looseLog((name) => repository.read(name, side), log.slice(5))]);
}
