// Chooses the roots of a run: the host directories that it clones. One may lie in another, as a
// project does in the home. Each has its own copy, manifest and kept clone all the same.
import { isAbsolute, parse } from 'node:path';
import { canonical, isBelow, isRoot, isWithin, isWithinAny } from '../../base/paths.js';
import { isWindows } from '../../base/platform/index.js';
import { lookUp } from '../../base/platform/own-process.js';
import { mayEnter, mayRead, mayWrite } from '../../base/platform/user.js';
import { View } from '../../base/stream.js';
import { quotePath } from '../../base/text/quote.js';
import { findLinkedRepository } from '../../git/layout.js';
import { originOf } from '../../tree/model.js';
import type { Job } from '../backend.js';
import { leadsToDirectory } from './environment/layout.js';
import { isTooWide, refuse, type Scopes } from './scope.js';

export interface CloneRoot {
  path: string;
  /**
   * All of a `whole` root is copied. The others are copied within a budget (copy/budget.ts): a `home`
   * has documents beside its tools' directories, and `tools` is one such directory elsewhere.
   * A `frozen` one is not copied or scanned here: see ../frozen/lent.ts.
   */
  kind: 'whole' | 'home' | 'tools' | 'frozen';
  /** Git's indexes in it may describe the files of another root: a worktree and its repository. */
  hasCompanion?: boolean;
}

export const HOME_VARIABLE = isWindows ? 'USERPROFILE' : 'HOME';

/** Each moves a directory out of the home. */
export const TOOL_VARIABLES: readonly string[] = `XDG_CONFIG_HOME XDG_DATA_HOME XDG_STATE_HOME
  XDG_CACHE_HOME XDG_BIN_HOME APPDATA LOCALAPPDATA npm_config_cache NPM_CONFIG_CACHE npm_config_prefix
  NPM_CONFIG_PREFIX PNPM_HOME NVM_DIR YARN_CACHE_FOLDER PIP_CACHE_DIR UV_CACHE_DIR GOPATH GOMODCACHE
  GOCACHE CARGO_HOME RUSTUP_HOME GRADLE_USER_HOME CLAUDE_CONFIG_DIR CODEX_HOME
  GEMINI_CLI_HOME`.split(/\s+/);

/** The canonical paths that some variables name. */
export function placesIn(environment: readonly string[], names: readonly string[]): string[] {
  const values = names.map((name) => lookUp(environment, name) ?? '');
  return values.filter((value) => isAbsolute(value)).map((value) => canonical(value));
}

/** With the repository of a git worktree or submodule, if that is elsewhere. */
function projectRoots(job: Job, path: string, closed: readonly string[]): CloneRoot[] {
  const alone: CloneRoot[] = [{ path, kind: 'whole' }];
  const repository = findLinkedRepository(path);
  if (repository === undefined || isTooWide(repository)) return alone;
  if (isWithinAny(repository, [path, ...closed])) return alone;
  // A worktree may lie in its bare repository. One clone then serves for both.
  if (isWithin(path, repository))
    return job.controls.scope === path ? alone : [{ path: repository, kind: 'whole' }];
  if (parse(path).root !== parse(repository).root) return alone;
  return [path, repository].map((each) => ({ path: each, kind: 'whole', hasCompanion: true }));
}

function canBeRoot(path: string): boolean {
  return !isRoot(path) && leadsToDirectory(path) && mayRead(path) && mayEnter(path);
}

/** A run can only show the earlier changes that lie in its roots. */
function checkEarlierChanges(job: Job, scope: string, roots: readonly CloneRoot[]): void {
  const cloned = roots.map(({ path }) => path);
  const outside = View.of(job.earlier.changes)
    .filter((change) => !job.isPrivate?.(change))
    .flatMap((change) => [change.path, originOf(change)])
    .find((path) => !isWithinAny(path, cloned));
  if (outside === undefined) return;
  refuse(
    `an earlier run changed ${quotePath(outside)}, outside the scope ${quotePath(scope)}`,
    'Give a --scope that holds it, or commit or discard that change first.',
  );
}

/** A root comes before those that lie in it. Throws if the sandbox has changes outside of them. */
export function chooseRoots(job: Job, { main, isHome, further }: Scopes): CloneRoot[] {
  const { environment } = job.command;
  const closed = [...job.own, ...job.controls.shared, ...job.controls.hidden];
  const isOpen = (path: string): boolean => !isWithinAny(path, closed) && canBeRoot(path);
  const homes = placesIn(environment, [HOME_VARIABLE]).filter(isOpen);
  const tools = placesIn(environment, TOOL_VARIABLES).filter(isOpen).filter(mayWrite);
  const frozen = job.controls.frozen ?? [];
  const wanted: CloneRoot[] = [
    ...frozen.map(({ path }): CloneRoot => ({ path, kind: 'frozen' })),
    ...(isHome ? [{ path: main, kind: 'home' as const }] : projectRoots(job, main, closed)),
    ...(further === undefined ? [] : [{ path: further, kind: 'whole' as const }]),
    ...homes.map((path): CloneRoot => ({ path, kind: 'home' })),
    ...tools.map((path): CloneRoot => ({ path, kind: 'tools' })),
  ];

  const roots: CloneRoot[] = [];
  const covers = (outer: CloneRoot, { path, kind }: CloneRoot): boolean =>
    ['whole', 'frozen'].includes(outer.kind) || kind === 'tools'
      ? isWithin(path, outer.path)
      : path === outer.path;
  for (const root of wanted.sort((a, b) => a.path.length - b.path.length))
    if (root.kind === 'frozen' || !roots.some((outer) => covers(outer, root))) roots.push(root);
  checkEarlierChanges(job, main, roots);
  return roots;
}

/** Those of the paths that lie in no other. */
export const outermost = (paths: readonly string[]): string[] =>
  paths.filter((path) => !paths.some((other) => isBelow(path, other)));

/** Of clones in the order of their roots, the one that has the copy of a host path. */
export const cloneOf = <T extends { scope: string }>(
  clones: readonly T[],
  path: string,
): T | undefined => clones.findLast(({ scope }) => isWithin(path, scope));
