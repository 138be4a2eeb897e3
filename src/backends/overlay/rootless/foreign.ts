// An entry is foreign if it has another owner or group than the user. In a user namespace,
// overlayfs cannot copy up such an entry, nor anything below one. Init can have a stand-in made
// when a call needs one, but to look at every call costs time, and a directory that is in use by
// then cannot get one. So this searches first: for any sign that init must look, and for the
// directories whose stand-ins are better put into the layers beforehand.
import { ahead } from '../../../base/errors.js';
import { ancestorsOf, isBelow, isWithin, parentOf } from '../../../base/paths.js';
import { askEach, statAll, walk } from '../../../base/fs/batch.js';
import type { Question } from '../../../base/fs/operations.js';
import { projectOf } from '../../../base/fs/project.js';
import { isDirectory, isHardLinked, type Stat } from '../../../base/fs/stat.js';
import type { MountTable } from '../../../base/platform/mounts.js';
import { gid, uid } from '../../../base/platform/user.js';
import type { Command } from '../../backend.js';
import { localHome } from '../likely-paths.js';
import type { Host } from '../parts.js';

/** Where an administrator may have given the user a directory. */
const SYSTEM_AREAS = ['/srv', '/opt', '/var', '/usr/local', '/mnt', '/media', '/home'];

/** How many entries each search looks at. */
const BUDGET = { project: 3000, home: 1500, named: 300, area: 200 };
/** `SearchKind` of native/files/foreign.h. */
const KIND = { project: 0, area: 1, home: 2 };
const MOST_PINS = 64;
const STICKY = 0o1000;

/** The answer to one search: see native/files/foreign.h. */
export interface Found {
  paths: string[];
  hasHardLinks: boolean;
  hasOtherOwners: boolean;
}

export interface ForeignSearch {
  project: string;
  /** What `searchNearby` finds. */
  nearby: Promise<Found[]>;
  cwd: string;
  /** These two are as likely-paths.ts has them, but canonical. */
  usual: readonly string[];
  named: readonly string[];
  /** Looked at, and not searched: the other paths on the command line, and some more. */
  near: readonly string[];
  others: readonly string[];
  /** Writable mounts, each of which is searched as the system's areas are. */
  mounts: readonly string[];
  /** Whether a path is in a layer at all. */
  isLayered: (path: string) => boolean;
}

export interface ForeignEntries {
  /** To be made in the layers, with their parents. */
  directories: string[];
  /** Whether the user may change any foreign entry, apart from directories such as /tmp. */
  isAnyChangeable: boolean;
  hasHardLinks: boolean;
  /** Whether the project, or a path on the command line, has any foreign entry. */
  hasOtherOwners: boolean;
}

export const isForeign = (stat: Stat): boolean => stat.uid !== uid || stat.gid !== gid;

async function search(questions: readonly Question[]): Promise<Found[]> {
  const found: Found[] = [];
  await askEach(
    questions,
    (question) => question,
    (question, answer) => {
      // An errno: there is nothing to search.
      if (typeof answer === 'number') return;
      const [paths, hasHardLinks, hasAny] = answer as [string[], boolean, boolean];
      found.push({ paths, hasHardLinks, hasOtherOwners: hasAny && question[3] === KIND.project });
    },
  );
  return found;
}

/** The longest searches. They need no layout, so the helper can do them while that is planned. */
export function searchNearby(command: Command, mounts: MountTable): Promise<Found[]> {
  const project = projectOf(command.cwd);
  const home = localHome(command, mounts);
  const questions: Question[] = [['foreign', project, BUDGET.project, KIND.project]];
  if (home !== undefined && home !== project)
    questions.push(['foreign', home, BUDGET.home, KIND.home, project]);
  return ahead(search(questions));
}

function questionsFor({ project, usual, named, mounts, isLayered }: ForeignSearch): Question[] {
  const elsewhere = named.filter(
    (path) => isLayered(path) && !isWithin(project, path) && !usual.includes(path),
  );
  const areas = [...SYSTEM_AREAS.filter(isLayered), ...mounts];
  return [
    ...elsewhere.map((path): Question => ['foreign', path, BUDGET.named, KIND.project]),
    ...areas.map((path): Question => ['foreign', path, BUDGET.area, KIND.area]),
  ];
}

/** The paths that the command may want to change, with the directories above them. */
function findCandidates(where: ForeignSearch, found: readonly Found[], host: Host): Set<string> {
  const { cwd, usual, named } = where;
  const others = [...where.near, ...where.others].filter(
    (path) => host.mayWrite(path) || host.mayWrite(parentOf(path)),
  );
  const searched = found.flatMap(({ paths }) => paths);
  const layered = [cwd, ...usual, ...named, ...others, ...searched].filter(where.isLayered);
  return new Set(layered.flatMap((path) => [path, ...ancestorsOf(path)]));
}

export async function findForeign(where: ForeignSearch, host: Host): Promise<ForeignEntries> {
  // One after the other, since a second helper takes longer to start than it would save.
  const found = [...(await where.nearby), ...(await search(questionsFor(where)))];
  const candidates = findCandidates(where, found, host);
  const paths = new Set([...candidates, ...where.near.filter(where.isLayered)]);
  const stats = await statAll([...paths].filter((path) => host.mayEnter(parentOf(path))));
  const isOthers = (path: string): boolean => {
    const stat = stats.get(path);
    return stat !== undefined && isForeign(stat);
  };
  const foreign: ForeignEntries = {
    directories: [],
    isAnyChangeable: false,
    hasHardLinks:
      found.some(({ hasHardLinks }) => hasHardLinks) || [...stats.values()].some(isHardLinked),
    hasOtherOwners:
      found.some(({ hasOtherOwners }) => hasOtherOwners) ||
      [where.project, ...where.named, ...where.near].some(isOthers),
  };
  for (const [path, stat] of stats) {
    if (!candidates.has(path) || !isForeign(stat) || !where.isLayered(path)) continue;
    if (isDirectory(stat)) foreign.directories.push(path);
    const isPublic = isDirectory(stat) && stat.mode & STICKY && stat.uid !== uid;
    if (!isPublic && (stat.uid === uid || host.mayWrite(path))) foreign.isAnyChangeable = true;
  }
  return foreign;
}

/** The foreign directories in one, and those on the way to them. It may give a file too. */
export async function findForeignBelow(top: string): Promise<string[]> {
  const [found] = await search([['foreign', top, BUDGET.named, KIND.project]]);
  const withAncestors = (found?.paths ?? []).flatMap((path) => [path, ...ancestorsOf(path)]);
  return [...new Set(withAncestors)].filter((path) => isBelow(path, top));
}

/**
 * Other users' files in those of the directories that are sticky, such as /tmp. In its layer such a
 * directory is the user's own, so the kernel would let them remove these files.
 */
export async function findPins(directories: ReadonlyMap<string, Stat>): Promise<string[]> {
  const sticky = [...directories]
    .filter(([, stat]) => stat.mode & STICKY && stat.uid !== uid)
    .map(([path]) => path)
    // A crowded /tmp must not take the places of the project's.
    .sort((a, b) => b.length - a.length);
  const pins: string[] = [];
  await walk(sticky, { depth: 1 }, ({ path, depth, stat }) => {
    if (depth > 0 && stat.type === 'file' && stat.uid !== uid) pins.push(path);
  });
  return pins.slice(0, MOST_PINS);
}
