// In a user namespace, overlayfs cannot copy up an entry of another owner or group, nor anything below one.
// This finds those that the command is likely to change, so that they can be put into the layers beforehand.
import { isAbsolute, resolve } from 'node:path';
import { ancestorsOf, canonical, isWithinAny, parentOf } from '../../base/paths.js';
import { askEach, statAll, walk } from '../../fs/batch.js';
import type { Question } from '../../fs/operations.js';
import { isDirectory, type Stat } from '../../fs/stat.js';
import { lookUp } from '../../platform/own-process.js';
import { gid, uid } from '../../platform/user.js';
import type { Command } from '../backend.js';
import type { Host } from './layout.js';

const SHARED_DIRECTORIES = ['/tmp', '/var/tmp'];
const VARIABLES = [
  'HOME',
  'TMPDIR',
  'XDG_RUNTIME_DIR',
  'XDG_CACHE_HOME',
  'XDG_CONFIG_HOME',
  'XDG_DATA_HOME',
  'XDG_STATE_HOME',
];
const SYSTEM_AREAS = ['/srv', '/opt', '/var', '/usr/local', '/mnt', '/media', '/home'];

/** How many entries are looked at. */
const BUDGET = { project: 3000, named: 300, area: 200, arguments: 32, pins: 64 };
const STICKY = 0o1000;

const isForeign = (stat: Stat): boolean => stat.uid !== uid || stat.gid !== gid;

/** Paths that the command's arguments name, also within a shell line or after "=". */
export function namedPaths({ arguments: words, cwd }: Command, avoid: readonly string[]): string[] {
  const candidates = words
    .slice(1)
    .flatMap((word) => [word, ...word.split(/[\s'"=<>;|&()]+/)])
    .filter((word) => /^(\/|\.\.\/)./.test(word) && word.length < 4096);
  const paths = [...new Set(candidates)]
    .slice(0, BUDGET.arguments)
    .map((word) => resolve(cwd, word));
  return paths.filter((path) => !isWithinAny(path, avoid)).map((path) => canonical(path));
}

/** Directories that programs write to without being told. */
export function usualDirectories(
  { environment, cwd }: Command,
  avoid: readonly string[],
): string[] {
  const paths = [
    ...SHARED_DIRECTORIES,
    ...VARIABLES.map((name) => lookUp(environment, name) ?? ''),
  ];
  return [
    cwd,
    ...paths
      .filter((path) => isAbsolute(path) && !isWithinAny(path, avoid))
      .map((path) => canonical(path)),
  ];
}

export interface Search {
  project: string;
  usual: readonly string[];
  named: readonly string[];
  /** Writable mounts, each of which is searched as the system's areas are. */
  mounts: readonly string[];
  /** Whether a path is in a layer at all. */
  isLayered: (path: string) => boolean;
}

export interface Strays {
  /** To be made in the layers, with their parents. */
  directories: string[];
  copies: string[];
}

export async function findStrays(
  { project, usual, named, mounts, isLayered }: Search,
  host: Host,
): Promise<Strays> {
  const searches = [
    ['strays', project, BUDGET.project, 0],
    ...named
      .filter(
        (path) => !isWithinAny(project, [path]) && !isWithinAny(path, [project, ...usual.slice(1)]),
      )
      .map((path): Question => ['strays', path, BUDGET.named, 0]),
    ...[...SYSTEM_AREAS.filter(isLayered), ...mounts].map((path): Question => [
      'strays',
      path,
      BUDGET.area,
      1,
    ]),
  ] satisfies Question[];
  const found = new Set([...usual, ...named]);
  await askEach(
    searches,
    (search) => search,
    (_, paths) =>
      (Array.isArray(paths) ? (paths as string[]) : []).forEach((path) => found.add(path)),
  );

  const candidates = [...found].filter(isLayered);
  const reachable = (path: string): boolean => host.mayEnter(parentOf(path));
  const chains = new Set(candidates.flatMap((path) => [path, ...ancestorsOf(path)]));
  const stat = await statAll([...chains].filter(reachable));
  const strays: Strays = { directories: [], copies: [] };
  for (const path of chains) {
    const entry = stat.get(path);
    if (!entry || !isForeign(entry) || !isLayered(path)) continue;
    if (isDirectory(entry)) strays.directories.push(path);
    else if (entry.uid === uid || (entry.type === 'file' && host.mayWrite(path))) {
      if (entry.type !== 'file' || host.canCopy(path)) strays.copies.push(path);
    }
  }
  return strays;
}

/** In its layer a sticky directory is the user's own, so the kernel would let them remove other users' files. */
export async function findPins(directories: ReadonlyMap<string, Stat>): Promise<string[]> {
  const sticky = [...directories]
    .filter(([, stat]) => stat.mode & STICKY && stat.uid !== uid)
    .map(([path]) => path);
  const pins: string[] = [];
  await walk(
    sticky,
    { depth: 1 },
    ({ path, depth, stat }) =>
      depth > 0 && stat.type === 'file' && stat.uid !== uid && pins.push(path),
  );
  return pins.slice(0, BUDGET.pins);
}
