// Python's installed packages, from their NAME-VERSION.dist-info directories.
import { attempt } from '../../../base/errors.js';
import { isDirectory } from '../../../base/fs/stat.js';
import { groupBy } from '../../../base/lists.js';
import { nameOf, parentOf } from '../../../base/paths.js';
import { type Change, originOf } from '../../../tree/model.js';
import type { FindingReader } from '../model.js';
import type { Versions } from '../versions.js';
import { comparePackages, type Package, type Source } from './compare.js';
import { fieldsOf, textOrNone } from './lists.js';
import { pep440 } from './order.js';

/** The name that a requirement begins with, in the spelling that all tools agree on. */
export const pythonName = (requirement: string): string =>
  (/^[\w.-]*/.exec(requirement.trim())?.[0] ?? '').toLowerCase().replace(/[-_.]+/g, '-');

const folderOf = ({ path }: Change): string =>
  path.endsWith('.dist-info') ? path : parentOf(path);

/** direct_url.json is there only for what came from no index. */
function sourceIn(text: string): Source | undefined {
  const { url, vcs_info: git } = fieldsOf(JSON.parse(text));
  const commit = textOrNone(fieldsOf(git).commit_id);
  return typeof url === 'string' ? { location: commit ? `${url}#${commit}` : url } : undefined;
}

/** One side of the changes in one site-packages. */
function packagesIn(changes: readonly Change[], side: 'before' | 'after', versions: Versions) {
  const found = [...groupBy(changes, folderOf)].flatMap(([folder, own]) => {
    const whole = own.find(({ path }) => path === folder);
    if (whole && !isDirectory(whole[side])) return [];
    const path = whole && side === 'before' ? originOf(whole) : folder;
    const [, name, version] = /^([^-]+)-(.+)\.dist-info$/.exec(nameOf(path)) ?? [];
    /** These files only add detail, so a damaged one is as good as none. */
    const read = (file: string): string | undefined => {
      const change = own.find((each) => nameOf(each.path) === file && each[side]);
      return change && attempt(() => versions[side](change));
    };
    return name && version ? [{ name: pythonName(name), version, read, whole }] : [];
  });
  // pip marks what was asked for. uv marks all, and then it is what no other package needs.
  const requested = new Set(found.filter(({ read }) => read('REQUESTED') !== undefined));
  const needed = new Set(
    (found.every((each) => requested.has(each) || !each.whole) ? found : [])
      .flatMap(
        ({ read }) => read('METADATA')?.match(/(?<=^Requires-Dist: )(?!.*\bextra\b).*/gm) ?? [],
      )
      .map(pythonName),
  );
  return found.map((each): Package => ({
    name: each.name,
    version: each.version,
    source: attempt(() => sourceIn(each.read('direct_url.json') ?? '{}')),
    isDirect: requested.has(each) && !needed.has(each.name),
  }));
}

export const python: FindingReader = {
  paths: /\.dist-info(\/(REQUESTED|METADATA|direct_url\.json))?$/,
  read: (changes, { versions }) =>
    [...groupBy(changes, (change) => parentOf(folderOf(change)))].flatMap(([site, inSite]) =>
      comparePackages(
        { name: 'Python', order: pep440 },
        site,
        packagesIn(inSite, 'before', versions),
        packagesIn(inSite, 'after', versions),
      ),
    ),
};
