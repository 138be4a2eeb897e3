// The files of settings that name a path, as `prefix=` in ~/.npmrc does, or a PATH in ~/.bashrc. In
// the clone they name the copy's. to-host.ts puts the real path back into those that are changed.
import { writeFileSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { entriesOf } from '../../../base/fs/names.js';
import { canonical, childOf, nameOf, parentOf, withSlashes } from '../../../base/paths.js';
import { lookUp } from '../../../base/platform/own-process.js';
import { readSmallFile } from '../../../base/secrets/logins.js';
import { decode, encode, raw } from '../../../base/text/bytes.js';
import { childrenOf } from '../../../tree/listing.js';
import type { CloneManifest } from '../manifest.js';
import { cloneOf, HOME_VARIABLE, placesIn } from '../roots.js';
import type { ScannableClone } from '../run-files.js';

/** In a home, besides its dotfiles. */
const SETTINGS = `.config/fish/config.fish .config/go/env .config/pip/pip.conf .config/uv/uv.toml
  .config/pnpm/rc .cargo/env .cargo/config.toml .claude/settings.json .codex/config.toml
  .gemini/projects.json .gemini/trustedFolders.json`.split(/\s+/);

/** Gemini CLI uses a directory in these only for the project that its `.project_root` names. */
const GEMINI_PROJECTS = ['.gemini/tmp', '.gemini/history'];

/** These record what was done, and lead no program anywhere. */
const RECORDS = /history|hst$|hsts$|info$|zcompdump|errors|\.log$/;

/** The host paths of the settings that a home's clone has a copy of. */
export function findSettings({ scope, copies }: CloneManifest): string[] {
  const dotfiles = [...childrenOf(copies.root).keys()].filter((name) => name.startsWith('.'));
  const owners = GEMINI_PROJECTS.flatMap((folder) =>
    [...childrenOf(copies.at(join(scope, folder))).keys()].map((name) =>
      join(folder, name, '.project_root'),
    ),
  );
  return [...dotfiles.filter((name) => !RECORDS.test(name)), ...SETTINGS, ...owners]
    .map((name) => join(scope, name))
    .filter((path) => copies.at(path)?.stat.type === 'file');
}

/** A script is a few lines that start a module. */
const LARGEST_SCRIPT = 65_536;

/** The scripts of each virtualenv, and its files that lead to editable packages. */
export function findVirtualenvFiles({ copies }: CloneManifest): string[] {
  const filesIn = (directory: string): string[] =>
    [...childrenOf(copies.at(directory))]
      .filter(([, { stat }]) => stat.type === 'file' && stat.size <= LARGEST_SCRIPT)
      .map(([name]) => childOf(directory, name));
  return copies.directories().flatMap(({ path, entry }) => {
    if (!entry.children?.has('bin') || !copies.at(childOf(path, 'pyvenv.cfg'))) return [];
    const libraries = [...childrenOf(copies.at(childOf(path, 'lib'))).keys()];
    const packages = libraries.flatMap((name) => filesIn(join(path, 'lib', name, 'site-packages')));
    const editable = packages.filter((file) =>
      /\.pth$|\.egg-link$|^__editable__/.test(nameOf(file)),
    );
    return [...filesIn(childOf(path, 'bin')), ...editable];
  });
}

const LATEST_SESSIONS = 20;

/** Codex resumes only a session that names the current directory. Their paths sort by date. */
export function findCodexSessions(
  clones: readonly ScannableClone[],
  environment: readonly string[],
): string[] {
  const usual = placesIn(environment, [HOME_VARIABLE]).map((home) => join(home, '.codex'));
  const [own] = [...placesIn(environment, ['CODEX_HOME']), ...usual];
  if (own === undefined) return [];
  const top = childOf(own, 'sessions');
  const paths = [...(cloneOf(clones, top)?.manifest.copies.walk(top) ?? [])].map(
    ({ path }) => path,
  );
  return paths
    .filter((path) => path.endsWith('.jsonl'))
    .sort()
    .slice(-LATEST_SESSIONS);
}

/** The files that a home's dotfiles are symlinks to, as in a repository of dotfiles. */
export function linkedDotfiles(home: string): string[] {
  return entriesOf(home)
    .filter(({ name, isSymlink }) => isSymlink && name.startsWith('.'))
    .map(({ path }) => canonical(path))
    .filter((path) => readSmallFile(path) !== undefined);
}

/** Git would see a change in a tracked file. A repository at the top is one of dotfiles. */
export function isInWorkTree({ scope, copies }: CloneManifest, path: string): boolean {
  for (let above = parentOf(path); above.length > scope.length; above = parentOf(above))
    if (copies.at(childOf(above, '.git'))) return true;
  return false;
}

// Git's `includeIf "gitdir:/src/work/"` goes by the path of the repository: see git-config(1).
const ABSOLUTE_CONDITION = /(\[\s*includeIf\s+"gitdir(?:\/i)?:)((?:[a-z]:)?\/[^"]*)/gi;
const INCLUDED =
  /^([ \t]*(?:\[include[^\]\n]*\][ \t]*)?path[ \t]*=[ \t]*(?![ \t]))(?:"([^"\n]*)"|([^#;\r\n]*[^#;\s]))/gim;

interface GitSettings {
  text: string;
  /** By the name that it has in the text, each file that it includes. */
  includes: Map<string, string>;
}

/** The user's and the system's settings for git, with all that those include. */
export class GitConfiguration {
  /** By canonical path. */
  readonly files = new Map<string, GitSettings>();
  /** By the variable that can name each. */
  readonly #tops = new Map<string, string>();
  #copies = 0;

  constructor(environment: readonly string[]) {
    const variable = (name: string): string | undefined => lookUp(environment, name) || undefined;
    const home = variable('HOME') ?? variable(HOME_VARIABLE) ?? '';
    const global = variable('GIT_CONFIG_GLOBAL');
    this.#tops.set('GIT_CONFIG_SYSTEM', variable('GIT_CONFIG_SYSTEM') ?? '/etc/gitconfig');
    if (global) this.#tops.set('GIT_CONFIG_GLOBAL', global);
    const inConfig = join(variable('XDG_CONFIG_HOME') ?? join(home, '.config'), 'git', 'config');
    const paths = [...this.#tops.values(), ...(global ? [] : [join(home, '.gitconfig'), inConfig])];

    // The loop also visits what it adds to the list.
    for (const path of paths) {
      const content = isAbsolute(path) ? readSmallFile(path) : undefined;
      if (!content || this.files.has(canonical(path))) continue;
      const text = decode(content);
      const includes = new Map<string, string>();
      for (const [, , quoted, plain] of text.matchAll(INCLUDED)) {
        const name = quoted ?? plain ?? '';
        includes.set(
          name,
          resolve(
            parentOf(path),
            name.replace(/^~(?=\/)/, () => home),
          ),
        );
      }
      this.files.set(canonical(path), { text, includes });
      paths.push(...includes.values());
    }
  }

  #hasCondition(path: string, seen = new Set<string>()): boolean {
    const file = this.files.get(path);
    if (!file || seen.has(path)) return false;
    seen.add(path);
    const included = [...file.includes.values()].map((each) => canonical(each));
    return (
      file.text.search(ABSOLUTE_CONDITION) >= 0 ||
      included.some((each) => this.#hasCondition(each, seen))
    );
  }

  /**
   * Gives the new text of each file that has a copy, and the variables that lead git to private
   * copies of the others. `mirror` gives the place in the run of any path, cloned or not.
   */
  translate(
    { locate, mirror }: Record<'locate' | 'mirror', (path: string) => string | undefined>,
    scratch: string,
  ): { texts: Map<string, string>; variables: Record<string, string> } {
    const texts = new Map<string, string>();
    const places = new Map<string, string>();
    const placeOf = (given: string): string | undefined => {
      const path = canonical(given);
      const file = this.files.get(path);
      if (!file || !this.#hasCondition(path)) return undefined;
      if (places.has(path)) return places.get(path);
      const copy = locate(path);
      const place = copy ?? join(scratch, `${this.#copies++}-${nameOf(path)}`);
      places.set(path, place);
      // An earlier run may have changed the copy, or removed it.
      const content = copy === undefined ? undefined : readSmallFile(copy);
      const text = (content ? decode(content) : file.text)
        .replace(ABSOLUTE_CONDITION, (all, start: string, pattern: string) => {
          const inRun = mirror(resolve(pattern));
          const slash = pattern.endsWith('/') ? '/' : '';
          return inRun === undefined ? all : start + withSlashes(resolve(inRun)) + slash;
        })
        .replace(INCLUDED, (all, start: string, quoted?: string, plain?: string) => {
          const name = quoted ?? plain ?? '';
          const included = file.includes.get(name) ?? name;
          const moved = placeOf(included);
          // From a copy in the clone, a relative name leads to the right place by itself.
          const staysRight = copy && (!moved || (!isAbsolute(name) && locate(canonical(included))));
          if (staysRight) return all;
          const quote = copy && quoted === undefined ? '' : '"';
          return start + quote + withSlashes(moved ?? included) + quote;
        });
      if (copy) texts.set(path, text);
      else writeFileSync(raw(place), encode(text));
      return place;
    };

    for (const path of this.files.keys()) if (locate(path)) placeOf(path);
    const variables: Record<string, string> = {};
    for (const [name, path] of this.#tops) {
      const place = placeOf(path);
      if (place) variables[name] = place;
    }
    return { texts, variables };
  }
}
