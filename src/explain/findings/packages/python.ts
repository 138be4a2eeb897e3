// Python's packages, from the names of their NAME-VERSION.dist-info directories.
import { addTo } from '../../../base/lists.js';
import { nameOf, parentOf } from '../../../base/paths.js';
import { isDirectory } from '../../../base/fs/stat.js';
import { type Change, originOf } from '../../../tree/model.js';
import type { FindingReader } from '../model.js';
import { comparePackages, type Package } from './compare.js';

function packageAt(path: string): Package[] {
  const [, name, version] = /^([^-]+)-(.+)\.dist-info$/.exec(nameOf(path)) ?? [];
  return name && version ? [{ name: name.toLowerCase().replaceAll('_', '-'), version }] : [];
}

export const python: FindingReader = {
  paths: /\.dist-info$/,
  read(changes) {
    const bySite = new Map<string, Change[]>();
    for (const change of changes) addTo(bySite, parentOf(change.path), change);
    return [...bySite].flatMap(([site, inSite]) =>
      comparePackages(
        'Python',
        site,
        inSite
          .filter(({ before }) => isDirectory(before))
          .map(originOf)
          .flatMap(packageAt),
        inSite.filter(({ after }) => isDirectory(after)).flatMap(({ path }) => packageAt(path)),
      ),
    );
  },
};
