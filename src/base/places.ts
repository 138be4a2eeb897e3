// Looks paths up in a list of places, such as ~/.ssh or /etc/cron.d.
import { existsSync } from 'node:fs';
import { byParent, canonical, isRoot, withSlashes } from './paths.js';
import { homeDirectory } from './platform/user.js';
import { raw } from './text/bytes.js';

const OTHER_HOMES = /^(\/root|\/home\/[^/]+|\/Users\/[^/]+|\/etc\/skel)(?=\/|$)/;

/** The places in `directory` that a list of names, separated by white space, stands for. */
export const under = (directory: string, names: string): string[] =>
  names
    .trim()
    .split(/\s+/)
    .map((name) => `${directory}/${name}`);

/** Where a place is for this user. The environment can move some. */
function locationsOf(place: string, home: string): string[] {
  if (!place.startsWith('~')) return [place];
  const { XDG_CONFIG_HOME, XDG_CACHE_HOME, ZDOTDIR } = process.env;
  const moves: [start: RegExp, to: string | undefined][] = [
    [/^~/, home],
    [/^~\/\.config(?=\/)/, XDG_CONFIG_HOME],
    [/^~\/\.cache$/, XDG_CACHE_HOME],
    [/^~(?=\/\.z)/, ZDOTDIR],
  ];
  return moves.flatMap(([start, to]) =>
    to && start.test(place) ? [place.replace(start, () => withSlashes(to))] : [],
  );
}

/** A write to ~/.bashrc lands wherever that links to, as in a repository of dotfiles. */
const withLinkTarget = (path: string): string[] =>
  existsSync(raw(path)) ? [path, withSlashes(canonical(path))] : [path];

function* directoriesAbove(path: string): Generator<string> {
  for (let end = path.lastIndexOf('/'); end > 0; end = path.lastIndexOf('/', end - 1))
    yield path.slice(0, end);
}

/** Another user's home counts as ~ too. */
function lookUp<T>(map: ReadonlyMap<string, T>, path: string): T | undefined {
  const name = withSlashes(path);
  const value = map.get(name);
  if (value !== undefined || !OTHER_HOMES.test(name)) return value;
  return map.get(name.replace(OTHER_HOMES, '~'));
}

interface KnownDirectory<T> {
  /** The value of the place that the directory is, or lies in. */
  value: T | undefined;
  holdsPlaces: boolean;
}

/** Gives each place a value, which holds for all below it too. */
export class Places<T> {
  readonly #exact = new Map<string, T>();
  readonly #above = new Map<string, T>();
  readonly #parentOf = byParent((path): KnownDirectory<T> =>
    isRoot(path)
      ? { value: undefined, holdsPlaces: true }
      : { value: this.at(path), holdsPlaces: this.below(path) !== undefined },
  );

  constructor(entries: Iterable<[place: string, value: T]>) {
    const home = homeDirectory() && canonical(homeDirectory());
    for (const [place, value] of entries) {
      for (const path of [place, ...locationsOf(place, home).flatMap(withLinkTarget)]) {
        this.#exact.set(path, value);
        for (const directory of directoriesAbove(path)) this.#above.set(directory, value);
      }
    }
  }

  /** For the place that the path is, or lies in. */
  at(path: string): T | undefined {
    const { value, holdsPlaces } = this.#parentOf(path);
    if (!holdsPlaces) return value;
    return lookUp(this.#exact, path) ?? value;
  }

  /** For some place below the directory. */
  below(directory: string): T | undefined {
    return lookUp(this.#above, directory);
  }
}
