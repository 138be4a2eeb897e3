// Tells the files that come and go with a package from those that none owns. Only a package that is
// itself installed, upgraded or removed vouches for its files: `rm -r /usr` is no routine.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import {
  byParent,
  canonical,
  canonicalEntry,
  childOf,
  nameOf,
  parentOf,
  withSlashes,
} from '../../../base/paths.js';
import { attempt } from '../../../base/errors.js';
import { ctimeMs, mtimeMs, type Stat } from '../../../base/fs/stat.js';
import { forEachYielding } from '../../../base/progress.js';
import { decode } from '../../../base/text/bytes.js';
import { type Change, type ChangeSet, oldFileOf, originOf, sourceOf } from '../../../tree/model.js';
import { type Changes, indexOf } from '../../../tree/stream.js';
import { tryToRead } from '../../../tree/version.js';
import type { Assessment } from '../../impact/levels.js';

/** What a package's record says of one of its files. */
interface OwnedFile {
  owner: Owner;
  /** The record's own. */
  recorded: Stat;
  digest?: [algorithm: string, value: Buffer] | undefined;
  /** The user's edits of it outlast an upgrade, so only its digest can vouch for it. */
  isConfiguration?: boolean;
}

type Owner = Record<'added' | 'replaced' | 'deleted', Assessment>;

const DPKG_RECORD = /^(.*)\/var\/lib\/dpkg\/(?:status|info\/([^/]+)\.(?:list|md5sums))$/s;
const PYTHON_RECORD = /\/([^/-]+)-[^/]+\.dist-info\/RECORD$/;
const ANY_RECORD = /(status|\.list|\.md5sums|RECORD)$/;

/** Quicker than a pattern, and nearly every path fails it. */
const isInRecords = ({ path }: Change): boolean =>
  path.includes('dpkg') || path.includes('.dist-info');

function ownerNamed(owner: string): Owner {
  const added = { impact: 'medium', reason: 'comes with a package', owner } as const;
  const copy = { holder: `the package ${owner}` };
  const replaced = { ...added, reason: 'a package has a copy', copy };
  // A rule still applies to a new version, whoever brings it.
  return { added, replaced, deleted: { ...replaced, kind: 'stock' } };
}

/** A record that cannot be read vouches for nothing. */
const textOf = (file: string): string => decode(tryToRead({ file }) ?? Buffer.alloc(0));

const md5 = (hex: string | undefined): OwnedFile['digest'] =>
  hex === undefined ? undefined : ['md5', Buffer.from(hex, 'hex')];

class Records {
  /** By path, as the old records have them and as the new ones do. */
  readonly old = new Map<string, OwnedFile>();
  readonly next = new Map<string, OwnedFile>();
  /** A record says /lib where that is a symlink to /usr/lib. */
  readonly #realParent = byParent((directory) => canonical(directory));
  readonly #conffiles = new Map<Change, Map<string, string>>();

  constructor(
    private readonly set: Pick<ChangeSet, 'directory'>,
    private readonly changes: ReadonlyMap<string, Change>,
  ) {}

  #real(path: string): string {
    return childOf(this.#realParent(path), nameOf(path));
  }

  /** The MD5 sums of the configuration files, which the status file has. */
  #conffilesIn(status: Change): Map<string, string> {
    let sums = this.#conffiles.get(status);
    if (!sums) {
      const lines = textOf(oldFileOf(status)).matchAll(/^ (\/.*) ([\da-f]{32}|newconffile)\b/gm);
      sums = new Map([...lines].map(([, path = '', sum = '']) => [path, sum]));
      this.#conffiles.set(status, sums);
    }
    return sums;
  }

  /** NAME.list has its paths, and NAME.md5sums the digests of most. An upgrade may change only one. */
  addDebian(root: string, name: string): void {
    const status = this.changes.get(`${root}/var/lib/dpkg/status`);
    const [listPath, sumsPath] = ['list', 'md5sums'].map(
      (suffix) => `${root}/var/lib/dpkg/info/${name}.${suffix}`,
    ) as [string, string];
    const [list, sums] = [this.changes.get(listPath), this.changes.get(sumsPath)];
    const { before, after } = list ?? sums ?? {};
    if (!status?.after) return;
    const owner = ownerNamed(name.replace(/:.*/, ''));
    const pathsIn = (file: string): string[] => textOf(file).match(/^\/.+/gm) ?? [];
    if (before) {
      const conffiles = this.#conffilesIn(status);
      const lines = textOf(sums ? oldFileOf(sums) : sumsPath).matchAll(/^([\da-f]{32}) [ *](.+)/gm);
      const digests = new Map([...lines].map(([, sum, path]) => [`/${path}`, sum]));
      for (const path of pathsIn(list ? oldFileOf(list) : listPath)) {
        const digest = md5(conffiles.get(path) ?? digests.get(path));
        const isConfiguration = conffiles.has(path);
        this.old.set(this.#real(root + path), { owner, recorded: before, digest, isConfiguration });
      }
    }
    if (!after) return;
    for (const path of pathsIn(list ? sourceOf(this.set, list) : listPath))
      this.next.set(this.#real(root + path), { owner, recorded: after });
  }

  /** Each line is PATH,ALGORITHM=DIGEST,SIZE. New files need no owner: they lie in one folder. */
  addPython(record: Change, name: string): void {
    if (!record.before) return;
    const owner = ownerNamed(name);
    const site = parentOf(parentOf(originOf(record)));
    const lines = textOf(oldFileOf(record)).matchAll(/^"?(.+?)"?,(?:(\w+)=([\w-]+))?,\d*\r?$/gm);
    for (const [, path = '', algorithm, value = ''] of lines)
      this.old.set(join(site, path), {
        owner,
        recorded: record.before,
        digest: algorithm ? [algorithm, Buffer.from(value, 'base64url')] : undefined,
      });
  }
}

/** A file that nothing has touched since its record was written need not be read. */
function isUnedited(change: Change, before: Stat, file: OwnedFile): boolean {
  if (before.type !== 'file') return true;
  if (!file.isConfiguration && ctimeMs(before) <= ctimeMs(file.recorded)) return true;
  if (!file.digest) return false;
  const [algorithm, value] = file.digest;
  const bytes = tryToRead({ file: oldFileOf(change) });
  return (
    !!bytes && attempt(() => createHash(algorithm).update(bytes).digest().equals(value)) === true
  );
}

/**
 * Gives a function that has a verdict on a package's own file, with the package as its `owner`. It
 * has none on a file that somebody has edited. It may read the file, so ask once for each loss.
 */
export async function judgePackageFiles(
  set: Pick<ChangeSet, 'directory'>,
  changes: Changes,
): Promise<(change: Change) => Assessment | undefined> {
  if (!indexOf(changes).some(isInRecords)) return () => undefined;
  const candidates = new Map<string, Change>();
  await forEachYielding(changes, (change) => {
    if (change.kind !== 'metadata' && ANY_RECORD.test(change.path))
      candidates.set(withSlashes(change.path), change);
  });
  const records = new Records(set, candidates);
  const seen = new Set<string>();
  await forEachYielding(candidates, ([path, change]) => {
    const [, root = '', name] = DPKG_RECORD.exec(path) ?? [];
    if (name !== undefined && !seen.has(`${root}/${name}`)) records.addDebian(root, name);
    seen.add(`${root}/${name}`);
    const [, distribution] = PYTHON_RECORD.exec(path) ?? [];
    if (distribution !== undefined) records.addPython(change, distribution);
  });
  const { old, next } = records;
  if (old.size + next.size === 0) return () => undefined;

  const removed = new Map<string, Owner>();
  await forEachYielding(changes, (change) => {
    const file = change.kind === 'deleted' && old.get(originOf(change));
    if (file) removed.set(originOf(change), file.owner);
  });

  return (change) => {
    const { kind, before, after } = change;
    if (kind === 'metadata' || kind === 'renamed') return undefined;
    // dpkg keeps the times that the package has, so a later one shows an edit.
    const brought = after && next.get(change.path);
    const isBrought = brought && mtimeMs(after) <= mtimeMs(brought.recorded);
    if (!before) return isBrought && after?.type !== 'directory' ? brought.owner.added : undefined;
    const file = old.get(originOf(change));
    // The package's scripts make links to its files, to enable a service, and take them away too.
    if (!file && !after && before.target !== undefined)
      return removed.get(canonicalEntry(before.target, parentOf(originOf(change))))?.deleted;
    if (!file || !isUnedited(change, before, file)) return undefined;
    if (!after) return file.owner.deleted;
    return isBrought ? file.owner.replaced : { ...file.owner.replaced, owner: undefined };
  };
}
