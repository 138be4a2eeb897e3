// npm's packages, from package-lock.json in versions 1 to 3, and those of `npm install --global`,
// which leaves no lock file.
import { attempt } from '../../../base/errors.js';
import type { Stat } from '../../../base/fs/stat.js';
import { groupBy } from '../../../base/lists.js';
import { withSlashes } from '../../../base/paths.js';
import type { Change } from '../../../tree/model.js';
import { INSTALLED_PACKAGES } from '../../impact/rules.js';
import type { FindingReader } from '../model.js';
import { comparePackages, type Package } from './compare.js';
import { fieldsOf, isObject, packageListReader, textOrNone } from './lists.js';
import { dependenciesOf, PACKAGE_JSON, sourceAt, splitAtVersion } from './node.js';
import { semver } from './order.js';

const INSTALLED = 'node_modules/';

/** Version 1 nests each package's dependencies in it, and has an alias or a URL as its version. */
function nested(dependencies: unknown): Package[] {
  return Object.entries(fieldsOf(dependencies)).flatMap(([alias, entry]) => {
    const { version: given, resolved, dependencies: inner } = fieldsOf(entry);
    if (typeof given !== 'string') return [];
    const [name, version] = given.startsWith('npm:')
      ? splitAtVersion(given.slice(4))
      : [alias, given];
    const own = version.includes(':')
      ? { version: 'unnumbered', source: sourceAt(version, name) }
      : { version, source: sourceAt(textOrNone(resolved), name) };
    return [{ name, alias, ...own }, ...nested(inner)];
  });
}

/** Later versions list the packages by their paths. The project's own is "", beside its workspaces. */
function flat(packages: Record<string, unknown>): Package[] {
  const entries = Object.entries(packages);
  const direct = new Map(
    entries.flatMap(([path, entry]) =>
      path.includes(INSTALLED) || path.startsWith('..') ? [] : dependenciesOf(entry),
    ),
  );
  return entries.flatMap(([path, entry]) => {
    if (!path.includes(INSTALLED)) return [];
    const alias = path.slice(path.lastIndexOf(INSTALLED) + INSTALLED.length);
    const resolved = textOrNone(fieldsOf(entry).resolved);
    const fields = fieldsOf(fieldsOf(entry).link && resolved ? packages[resolved] : entry);
    const name = textOrNone(fields.name) ?? alias;
    const version = textOrNone(fields.version) ?? (resolved && 'unnumbered');
    if (!version) return [];
    return [
      { name, alias, version, source: sourceAt(resolved, name), isDirect: direct.has(alias) },
    ];
  });
}

function parse(text: string): Package[] {
  const { lockfileVersion, packages, dependencies } = fieldsOf(JSON.parse(text));
  if (lockfileVersion === 1) return nested(dependencies);
  if ((lockfileVersion === 2 || lockfileVersion === 3) && isObject(packages)) return flat(packages);
  throw new Error('an unknown version of the lock file');
}

export const npm = packageListReader({
  name: 'npm',
  order: semver,
  paths: /\/(package-lock|npm-shrinkwrap)\.json$/,
  parse,
  manifest: PACKAGE_JSON,
});

/** In npm's prefix on Unix and on Windows, and in Bun's: a package's manifest, or a link to its folder. */
const GLOBAL =
  /(\/(?:lib|Roaming\/npm|\.bun\/install\/global)\/node_modules)\/((?:@[^/]+\/)?[^/.@][^/]*)(\/package\.json)?$/;

function globalPackage(path: string, stat: Stat | undefined, read: () => string): Package[] {
  const [, , alias = '', manifest] = GLOBAL.exec(withSlashes(path)) ?? [];
  if (stat?.target !== undefined && !manifest)
    return [{ name: alias, version: 'linked', source: { location: stat.target } }];
  if (stat?.type !== 'file' || !manifest) return [];
  const { name, version } = fieldsOf(JSON.parse(read()));
  return [{ name: textOrNone(name) ?? alias, alias, version: textOrNone(version) ?? 'unnumbered' }];
}

function globalFolderOf({ path }: Change): string {
  return path.slice(0, withSlashes(path).replace(GLOBAL, '$1').length);
}

export const npmGlobal: FindingReader = {
  paths: GLOBAL,
  read: (changes, { versions }) =>
    [...groupBy(changes, globalFolderOf)].flatMap(([folder, inFolder]) => {
      if (INSTALLED_PACKAGES.test(withSlashes(folder))) return [];
      // A package with a damaged manifest is left out of both lists.
      const pairs = inFolder.map((change) =>
        attempt(() => ({
          old: globalPackage(change.path, change.before, () => versions.before(change)),
          next: globalPackage(change.path, change.after, () => versions.after(change)),
        })),
      );
      const before = pairs.flatMap((pair) => pair?.old ?? []);
      const after = pairs.flatMap((pair) => pair?.next ?? []);
      return comparePackages({ name: 'global npm', order: semver }, folder, before, after);
    }),
};
