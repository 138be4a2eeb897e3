// A unit is a group of paths that only makes sense together. Its changes are chosen together
// (select.ts), and it is in conflict as a whole (conflict/units.ts). This tells a path's unit by
// names and stats, and reads nothing.
//
// A git repository is a unit too. Unlike these it can be taken apart and merged, which takes git:
// see conflict/repository/.
import { byParent, nameOf, withSlashes } from '../base/paths.js';
import { type Change, statOf } from './model.js';
import { companionAt, databaseOf, mayBeDatabase } from './sqlite.js';

export interface Unit {
  kind: 'database' | 'packages';
  /** The database's main file, or the file or directory of a package manager's records. */
  path: string;
}

/** The directories in which a package manager records what is installed, in any root. */
const RECORD_DIRECTORY = new RegExp(
  '^.*?/(' +
    [
      'var/lib/(dpkg|rpm|pacman/local)',
      'usr/lib/sysimage/rpm',
      'lib/apk/db',
      'var/db/(pkg|xbps)',
      'nix/var/nix/db',
      'conda-meta',
    ].join('|') +
    ')(?=/|$)',
);

/** The same in one file, and a project's lock files. */
const RECORD_FILES = new Set(
  `.package-lock.json .modules.yaml .yarn-state.yml .yarn-integrity .crates.toml .crates2.json
  extended_states package-lock.json npm-shrinkwrap.json pnpm-lock.yaml yarn.lock bun.lock bun.lockb
  Cargo.lock poetry.lock uv.lock Pipfile.lock Gemfile.lock composer.lock go.sum`.split(/\s+/),
);

/** These record nothing, and any use of the package manager may make one. */
const LOCK = /^(lock(-frontend)?|Lock|\.rpm\.lock|big-lock)$/;

/** Gives a function from a path to the package manager's records that it is among. */
export function recordsFinder(): (path: string) => Unit | undefined {
  const directoryAbove = byParent((parent) => {
    const length = RECORD_DIRECTORY.exec(withSlashes(parent))?.[0].length;
    return length === undefined ? undefined : parent.slice(0, length);
  });
  return (path) => {
    const name = nameOf(path);
    const records = directoryAbove(path) ?? (RECORD_FILES.has(name) ? path : undefined);
    return records === undefined || LOCK.test(name)
      ? undefined
      : { kind: 'packages', path: records };
  };
}

/** Gives a function from one of the changes to its unit. `index` is as `indexOf` gives it. */
export function unitFinder(index: readonly Change[]): (change: Change) => Unit | undefined {
  const recordsAt = recordsFinder();
  const asCompanion = (change: Change): string | undefined =>
    companionAt(change.path) && statOf(change).type === 'file'
      ? databaseOf(change.path)
      : undefined;
  const withCompanions = new Set(index.flatMap((change) => asCompanion(change) ?? []));
  return (change) => {
    const { path } = change;
    const isMain = withCompanions.has(path) && mayBeDatabase(statOf(change));
    const database = isMain ? path : asCompanion(change);
    return (
      recordsAt(path) ?? (database === undefined ? undefined : { kind: 'database', path: database })
    );
  };
}
