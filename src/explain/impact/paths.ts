// Finds the rule for a path, wherever a variable, a symlink or git's configuration has put the
// place that the rule is about.
import { join } from 'node:path';
import {
  byParent,
  canonical,
  isBelow,
  isWithin,
  nameOf,
  rebase,
  tailOf,
  withSlashes,
} from '../../base/paths.js';
import { Places } from '../../base/places.js';
import { homeDirectory } from '../../base/platform/user.js';
import { MOVED_PLACES } from '../../base/secrets/known.js';
import { settingsIn } from '../../git/config.js';
import { configPathOf, readText } from '../../git/layout.js';
import type { Change } from '../../tree/model.js';
import type { Assessment } from './levels.js';
import { INSTALLED_PACKAGES, PATH_RULES } from './rules.js';
import { GIT_CONFIGURATION, GIT_HOOK } from './runners.js';

/** One test for all rules, since nearly every path fails it. */
const ANY_RULE = new RegExp(PATH_RULES.flatMap(({ anywhere }) => anywhere?.source ?? []).join('|'));

/** Below a directory that a rule looks into wherever it is, the rule would find one of these. */
const TYPICAL_CONTENTS = ['any', 'hooks/any', 'tasks.json', 'workflows/any'];

/** These are often a symlink into a repository of dotfiles. */
const LINKED = ['.claude', '.claude.json', '.codex', '.gemini', '.cursor', '.vscode', '.git/hooks'];
const MOST_INCLUDES = 10;

/** Below any other folders, a rule goes by the file's own name, which is much quicker to test. */
const TELLING_FOLDER = /\/\.|\.git(\/|$)|\/whatif$/;

function ruleForName(name: string): Assessment | undefined {
  if (!ANY_RULE.test(name)) return undefined;
  // A plugin's own packages are part of it.
  const own = name.slice(0, (INSTALLED_PACKAGES.exec(name)?.index ?? name.length) + 1);
  return PATH_RULES.find((rule) => rule.anywhere?.test(own));
}

/** Where git's configuration, the user's and the project's, sends it for hooks and more settings. */
function placesOfGit(project: string, home: string): [string, Assessment][] {
  const { GIT_CONFIG_GLOBAL, GIT_CONFIG_SYSTEM, XDG_CONFIG_HOME } = process.env;
  const named = [GIT_CONFIG_GLOBAL, GIT_CONFIG_SYSTEM].flatMap((file) => file || []);
  const places = named.map((file): [string, Assessment] => [canonical(file), GIT_CONFIGURATION]);
  const files = [
    ...named,
    join(home, '.gitconfig'),
    join(XDG_CONFIG_HOME || join(home, '.config'), 'git/config'),
    configPathOf(project),
  ];
  for (const file of files) {
    for (const setting of settingsIn(readText(file))) {
      const [, key, value = ''] = /^(.*?(?:path|dir))="?([^"#;]+)/.exec(setting) ?? [];
      const from = (base: string): string => canonical(value.trim().replace(/^~/, home), base);
      if (key === 'core.hookspath' && !isWithin(project, from(project)))
        places.push([from(project), GIT_HOOK]);
      else if (key === 'init.templatedir') places.push([join(from(project), 'hooks'), GIT_HOOK]);
      else if (key?.startsWith('include') && files.length < MOST_INCLUDES) {
        const included = from(join(file, '..'));
        files.push(included);
        places.push([included, GIT_CONFIGURATION]);
      }
    }
  }
  return places.map(([path, rule]) => [withSlashes(path), rule]);
}

/** Each place that lies elsewhere than usual, with its usual path. */
function movedPlaces(project: string, home: string): [actual: string, usual: string][] {
  const moved = Object.entries(MOVED_PLACES).flatMap(([variable, place]): [string, string][] => {
    const to = process.env[variable];
    return to ? [[canonical(to), join(home, place.slice(1))]] : [];
  });
  const usual = [home, project].flatMap((top) => LINKED.map((name) => join(top, name)));
  for (const path of usual) moved.push([canonical(path), path]);
  return moved.filter(([actual, path]) => actual !== path);
}

export class PathJudge {
  readonly #places: Places<Assessment>;
  readonly #inTellingFolder = byParent((folder) => TELLING_FOLDER.test(withSlashes(folder)));
  readonly #movedNear: (path: string) => [actual: string, usual: string][];

  constructor(
    project: string,
    private readonly gitDirectoryOf: (path: string) => string | undefined,
  ) {
    const home = canonical(homeDirectory() || project);
    this.#places = new Places([
      ...PATH_RULES.flatMap((rule) => rule.places.map((at): [string, Assessment] => [at, rule])),
      ...placesOfGit(project, home),
    ]);
    const moved = movedPlaces(project, home);
    this.#movedNear =
      moved.length === 0
        ? () => moved
        : byParent((near) => moved.filter(([at]) => isWithin(near, at) || isBelow(at, near)));
  }

  /** Whether the path lies in a place of its own, and is not only named like such a file. */
  isInPlace(path: string): boolean {
    return this.#places.at(path) !== undefined;
  }

  #asNamed(path: string, movesContents: boolean): Assessment | undefined {
    const name = withSlashes(path);
    const mayMatch = this.#inTellingFolder(path) || ANY_RULE.test(`/${nameOf(path)}`);
    const own = this.#places.at(path) ?? (mayMatch ? ruleForName(name) : undefined);
    if (own || !movesContents) return own;
    const within = TYPICAL_CONTENTS.map((file) => ruleForName(`${name}/${file}`));
    return this.#places.below(path) ?? within.find(Boolean);
  }

  at(path: string, movesContents = false): Assessment | undefined {
    let rule = this.#asNamed(path, movesContents);
    if (rule) return rule;
    for (const [actual, usual] of this.#movedNear(path))
      if (isWithin(path, actual))
        rule ??= this.#asNamed(rebase(path, actual, usual), movesContents);
    const bare = rule ? undefined : this.gitDirectoryOf(path);
    if (bare === undefined || bare.endsWith('.git')) return rule;
    return this.#asNamed(join(bare, '.git', tailOf(path, bare)), movesContents);
  }

  /** The rule for a change's path, or for its old path. */
  of({ path, origin, kind, before, after }: Change): Assessment | undefined {
    // These change all that is below them, with no change of its own to judge.
    const movesContents =
      kind === 'renamed' || after?.type === 'symlink' || before?.type === 'symlink';
    const rule = this.at(path, movesContents);
    return rule || origin === undefined ? rule : this.at(origin, movesContents);
  }
}
