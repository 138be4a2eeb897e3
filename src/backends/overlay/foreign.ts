// An entry is foreign if it has another owner or group than the user. In a user namespace,
// overlayfs cannot copy up such an entry, nor anything below one. This finds those that the command
// is likely to change, so that copies can be put into the layers beforehand.
import { ancestorsOf, isWithin, isWithinAny, parentOf } from '../../base/paths.js';
import { askEach, statAll, walk } from '../../fs/batch.js';
import type { Question } from '../../fs/operations.js';
import { isDirectory, type Stat } from '../../fs/stat.js';
import { gid, uid } from '../../platform/user.js';
import type { Host } from './parts.js';

/** Where an administrator may have given the user a directory. */
const SYSTEM_AREAS = ['/srv', '/opt', '/var', '/usr/local', '/mnt', '/media', '/home'];

/** How many entries each search looks at. */
const BUDGET = { project: 3000, named: 300, area: 200 };
const MOST_PINS = 64;
const STICKY = 0o1000;

export interface ForeignSearch {
  project: string;
  cwd: string;
  /** These two are as likely-paths.ts has them, but canonical. */
  usual: readonly string[];
  named: readonly string[];
  /** Writable mounts, each of which is searched as the system's areas are. */
  mounts: readonly string[];
  /** Whether a path is in a layer at all. */
  isLayered: (path: string) => boolean;
}

export interface ForeignEntries {
  /** To be made in the layers, with their parents. */
  directories: string[];
  /** To be copied into the layers. */
  files: string[];
}

const isForeign = (stat: Stat): boolean => stat.uid !== uid || stat.gid !== gid;

function questionsFor({ project, usual, named, mounts, isLayered }: ForeignSearch): Question[] {
  const elsewhere = named.filter(
    (path) => !isWithin(project, path) && !isWithinAny(path, [project, ...usual]),
  );
  const areas = [...SYSTEM_AREAS.filter(isLayered), ...mounts];
  return [
    ['foreign', project, BUDGET.project, 0],
    ...elsewhere.map((path): Question => ['foreign', path, BUDGET.named, 0]),
    ...areas.map((path): Question => ['foreign', path, BUDGET.area, 1]),
  ];
}

/** The paths that the command may want to change, with the directories above them. */
async function findCandidates(search: ForeignSearch): Promise<Set<string>> {
  const found = new Set([search.cwd, ...search.usual, ...search.named]);
  await askEach(
    questionsFor(search),
    (question) => question,
    (_, answer) => {
      // Otherwise it is an errno: there is nothing to search.
      if (!Array.isArray(answer)) return;
      for (const path of answer) found.add(String(path));
    },
  );
  const layered = [...found].filter(search.isLayered);
  return new Set(layered.flatMap((path) => [path, ...ancestorsOf(path)]));
}

function deservesCopy(path: string, stat: Stat, host: Host): boolean {
  if (stat.type !== 'file') return stat.uid === uid;
  return (stat.uid === uid || host.mayWrite(path)) && host.canCopy(path);
}

export async function findForeign(search: ForeignSearch, host: Host): Promise<ForeignEntries> {
  const candidates = [...(await findCandidates(search))];
  const stats = await statAll(candidates.filter((path) => host.mayEnter(parentOf(path))));
  const foreign: ForeignEntries = { directories: [], files: [] };
  for (const [path, stat] of stats) {
    if (!isForeign(stat) || !search.isLayered(path)) continue;
    if (isDirectory(stat)) foreign.directories.push(path);
    else if (deservesCopy(path, stat, host)) foreign.files.push(path);
  }
  return foreign;
}

/**
 * Other users' files in those of the directories that are sticky, such as /tmp. In its layer such a
 * directory is the user's own, so the kernel would let them remove these files.
 */
export async function findPins(directories: ReadonlyMap<string, Stat>): Promise<string[]> {
  const sticky = [...directories]
    .filter(([, stat]) => stat.mode & STICKY && stat.uid !== uid)
    .map(([path]) => path);
  const pins: string[] = [];
  await walk(sticky, { depth: 1 }, ({ path, depth, stat }) => {
    if (depth > 0 && stat.type === 'file' && stat.uid !== uid) pins.push(path);
  });
  return pins.slice(0, MOST_PINS);
}
