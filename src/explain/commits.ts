// The files in the git commits that a command made: what each does, how much it matters, and whether
// it is the user's own work.
import { join } from 'node:path';
import { statAll } from '../base/fs/batch.js';
import { projectOf } from '../base/fs/project.js';
import type { Stat } from '../base/fs/stat.js';
import { blobId, hashOfId } from '../git/blob.js';
import {
  type ChangedRepositories,
  type ChangesPlace,
  repositoriesOf,
} from '../git/history/changed.js';
import { hasEdit, type NetEdit, netEdits } from '../git/history/edits.js';
import { type GitHistory, historyOf, topOf } from '../git/history/index.js';
import { type Blob, SYMLINK, withObjects } from '../git/history/reader.js';
import type { Repository } from '../git/repository.js';
import { type Change, oldFileOf, sourceOf } from '../tree/model.js';
import type { Changes } from '../tree/stream.js';
import { tryToRead, type Version } from '../tree/version.js';
import { cacheTestFor } from './impact/bookkeeping.js';
import type { Assessment } from './impact/levels.js';
import { PathJudge } from './impact/paths.js';
import { ownRepositories, ruleForEdit } from './impact/repositories.js';
import { forEachYielding } from '../base/progress.js';

/** The most files whose contents are fetched from git, for their lines or for a comparison. */
const MOST_READ = 500;
const LARGEST_TEXT = 2e6;
const NOTHING = Buffer.alloc(0);

export interface CommittedFile {
  repository: Repository;
  /** Where it is once the commit is checked out. */
  path: string;
  kind: 'added' | 'modified' | 'deleted';
  /** All that the new commits do to it. */
  edit: NetEdit;
  /** The rule that makes it of high impact. */
  rule: Assessment | undefined;
  /** The run leaves this very version in the work tree, where it is a change like any other. */
  isInWorkTree: boolean;
  /** What it was to git before the run, if the commit has taken in the user's own work. */
  swept?: 'untracked' | 'ignored' | 'half-edited';
  /** Both versions, for the first of those that only a commit has, if they are short texts. */
  texts?: { old: Buffer; next: Buffer };
}

type OwnWork = [file: CommittedFile, onHost: Version, was: NonNullable<CommittedFile['swept']>];

/** As far as its mode tells. */
export function statOfBlob({ mode }: Blob): Stat {
  const type = mode === SYMLINK ? 'symlink' : 'file';
  const times = { mtime: 0, mtimeNs: 0, ctime: 0, ctimeNs: 0 };
  return { type, mode: mode & 0o777, uid: 0, gid: 0, size: 0, ino: 0, dev: 0, links: 1, ...times };
}

const isBlob = (bytes: Buffer | undefined, id: string): boolean =>
  !!bytes && blobId(bytes, hashOfId(id)) === id;

function leavesVersion(set: ChangesPlace, change: Change | undefined, { next }: NetEdit): boolean {
  if (!change?.after || !next) return change !== undefined && !change.after && !next;
  const { target } = change.after;
  const bytes =
    target === undefined ? tryToRead({ file: sourceOf(set, change) }) : Buffer.from(target);
  return change.kind !== 'metadata' && isBlob(bytes, next.id);
}

/** The files that the host has in a version that git lacks, each with that version. */
async function ownWorkAmong(
  files: readonly CommittedFile[],
  changes: ReadonlyMap<string, Change>,
  changed: ChangedRepositories,
  top: string,
): Promise<OwnWork[]> {
  const stats = await statAll(files.flatMap(({ path }) => (changes.has(path) ? [] : path)));
  const onHost = files.flatMap((each) => {
    const { path, edit } = each;
    const change = changes.get(path);
    const stat = change ? change.before : stats.get(path);
    if (!edit.next || stat?.type !== 'file') return [];
    return { each, version: { path, stat, file: change ? oldFileOf(change) : path } };
  });
  if (onHost.length === 0) return [];
  const statuses = await changed.statusOf(top).of(onHost.map(({ version }) => version));
  return onHost.flatMap(({ each, version }, position): OwnWork[] => {
    const status = statuses[position];
    if (status === 'uncommitted')
      return [[each, version, each.edit.old ? 'half-edited' : 'untracked']];
    return status === 'untracked' || status === 'ignored' ? [[each, version, status]] : [];
  });
}

/** Fills in `swept` and `texts`. */
async function readContents(
  repository: Repository,
  files: readonly CommittedFile[],
  ownWork: readonly OwnWork[],
): Promise<void> {
  const editedFurther: OwnWork[] = [];
  await forEachYielding(ownWork, (entry) => {
    const [file, version, swept] = entry;
    if (isBlob(tryToRead(version), file.edit.next?.id ?? '')) file.swept = swept;
    else if (editedFurther.length < MOST_READ) editedFurther.push(entry);
  });
  const shown = files
    .filter(({ isInWorkTree }) => !isInWorkTree)
    .sort((a, b) => Number(!a.rule) - Number(!b.rule))
    .slice(0, MOST_READ);
  const ids = [...editedFurther.map(([file]) => file), ...shown].flatMap(({ edit }) => [
    ...[edit.old, edit.next].flatMap((blob) => blob?.id ?? []),
  ]);
  if (ids.length === 0) return;
  const contents = await withObjects(repository, (reader) => reader.read(ids));
  const sidesOf = ({ edit }: CommittedFile): (Buffer | undefined)[] =>
    [edit.old, edit.next].map((blob) => (blob ? contents.get(blob.id) : NOTHING));
  for (const [file, version, swept] of editedFurther) {
    const [[old, next], own] = [sidesOf(file), tryToRead(version)];
    if (old && next && own && hasEdit(next, own, old)) file.swept = swept;
  }
  for (const file of shown) {
    const [old, next] = sidesOf(file);
    if (
      old &&
      next &&
      [old, next].every((text) => text.length <= LARGEST_TEXT && !text.includes(0))
    )
      file.texts = { old, next };
  }
}

async function readFiles(
  { repository, made }: GitHistory,
  changed: ChangedRepositories,
): Promise<CommittedFile[]> {
  const edits = netEdits(made).sort((a, b) => (a.name < b.name ? -1 : 1));
  if (edits.length === 0) return [];
  const top = topOf(repository);
  const paths = new PathJudge(top, () => undefined);
  const changes = await changed.changesAt(new Set(edits.map(({ name }) => join(top, name))));
  const files: CommittedFile[] = [];
  await forEachYielding(edits, (edit) => {
    const path = join(top, edit.name);
    files.push({
      repository,
      path,
      kind: !edit.next ? 'deleted' : edit.old ? 'modified' : 'added',
      edit,
      rule: ruleForEdit(paths, top, edit),
      isInWorkTree: leavesVersion(changed.set, changes.get(path), edit),
    });
  });
  try {
    await readContents(repository, files, await ownWorkAmong(files, changes, changed, top));
  } catch {
    // They are listed and rated all the same, which takes only their names.
  }
  return files;
}

const known = new WeakMap<GitHistory, Promise<CommittedFile[]>>();

export function filesCommitted(
  history: GitHistory,
  changed: ChangedRepositories,
): Promise<CommittedFile[]> {
  const files = known.get(history) ?? readFiles(history, changed);
  known.set(history, files);
  return files;
}

/** Those that no change of a work tree shows. `cwd` is where the command ran. */
export async function onlyInCommits(
  set: ChangesPlace,
  changes: Changes,
  cwd: string,
): Promise<CommittedFile[]> {
  const changed = await repositoriesOf(set, changes);
  const found: CommittedFile[][] = [];
  if (changed.all.size === 0) return [];
  for (const repository of ownRepositories(changed, cacheTestFor(projectOf(cwd))))
    found.push(await filesCommitted(await historyOf(repository, changed), changed));
  return found.flat().filter(({ isInWorkTree }) => !isInWorkTree);
}
