// The order of a diff: the user's own files first, and last what tools have made in bulk.
import {
  byParent,
  childOf,
  isBelow,
  isWithin,
  nameOf,
  parentOf,
  tailOf,
  withSlashes,
} from '../../base/paths.js';
import { cacheTest } from '../../base/caches.js';
import { projectOf, repositoryFinder } from '../../base/fs/project.js';
import { isDirectory } from '../../base/fs/stat.js';
import type { View } from '../../base/stream.js';
import { encode } from '../../base/text/bytes.js';
import { isInGitDirectory } from '../../git/layout.js';
import { runGit } from '../../git/run.js';
import { type Change, statOf } from '../../tree/model.js';
import { BuildOutput } from '../impact/generated.js';
import { LOCK_FILE } from '../impact/overwrites.js';
import type { Pair } from './pairs.js';

/** In between are lock files, and folders whose name alone says that they may be built. */
const GROUPS = ['own', 'outside', 'in between', 'made by tools'] as const;
type Group = (typeof GROUPS)[number];

/** A directory goes with what is in it. */
const memberOf = (change: Change): string =>
  isDirectory(statOf(change)) ? childOf(change.path, 'any') : change.path;

/** Those of the directories that git ignores. They need not exist on the host. */
async function findIgnored(project: string, directories: Iterable<string>): Promise<Set<string>> {
  const root = repositoryFinder()(project);
  if (root === undefined) return new Set();
  const nameIn = (directory: string): string => `./${withSlashes(tailOf(directory, root))}/`;
  const asked = [...directories].filter((directory) => isBelow(directory, project));
  if (asked.length === 0) return new Set();
  const input = encode(asked.map((directory) => `${nameIn(directory)}\0`).join(''));
  const words = ['-C', root, 'check-ignore', '--no-index', '--stdin', '-z'];
  // It fails when none is ignored. Any other failure costs only the order.
  const ignored = new Set((await runGit(words, { input }).catch(() => '')).split('\0'));
  return new Set(asked.filter((directory) => ignored.has(nameIn(directory))));
}

/** Within each group, they stay sorted by path. `cwd` is where the command ran. */
export async function ownFilesFirst(pairs: View<Pair>, cwd: string): Promise<Iterable<Pair>> {
  const project = projectOf(cwd);
  const output = new BuildOutput(project);
  const isCache = cacheTest();
  const own = new Set<string>();
  const byFolder = byParent((directory): Group => {
    const path = childOf(directory, 'any');
    const generated = output.byFolder(path);
    const isMade = generated === 'yes' || generated === 'unless-tracked';
    if (isMade || isInGitDirectory(path) || isCache(path)) return 'made by tools';
    if (!isWithin(directory, project)) return 'outside';
    own.add(directory);
    return generated === 'no' ? 'own' : 'in between';
  });
  const groupOf = ({ change }: Pair): Group => {
    const path = memberOf(change);
    const group = byFolder(path);
    return group === 'own' && LOCK_FILE.test(nameOf(path)) ? 'in between' : group;
  };

  const groups = new Set(pairs.map(groupOf));
  const isMixed = own.size + groups.size > 2;
  const ignored = isMixed ? await findIgnored(project, own) : new Set<string>();
  if (ignored.size > 0) groups.add('made by tools');
  if (groups.size <= 1) return pairs;
  const isIgnored = ({ change }: Pair): boolean => ignored.has(parentOf(memberOf(change)));
  return (function* () {
    for (const group of GROUPS.filter((each) => groups.has(each)))
      yield* pairs.filter((pair) => (isIgnored(pair) ? 'made by tools' : groupOf(pair)) === group);
  })();
}
