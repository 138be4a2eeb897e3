// Looks paths up in the rules' lists of places.
import { existsSync } from 'node:fs';
import { sep } from 'node:path';
import { canonical, isRoot } from '../../base/paths.js';
import { homeDirectory } from '../../platform/user.js';
import { raw } from '../../text/bytes.js';
import { byParent } from './by-parent.js';

const OTHER_HOMES = /^(\/root|\/home\/[^/]+|\/Users\/[^/]+|\/etc\/skel)(?=\/|$)/;

export const withSlashes = (path: string): string =>
  sep === '/' ? path : path.replaceAll(sep, '/');

/** Where a place is for this user. The environment can move some. */
function locations(place: string, home: string): string[] {
  const { XDG_CONFIG_HOME, XDG_CACHE_HOME, ZDOTDIR } = process.env;
  const moves: [RegExp, string | undefined][] = [
    [/^~/, home],
    [/^~\/\.config(?=\/)/, XDG_CONFIG_HOME],
    [/^~\/\.cache$/, XDG_CACHE_HOME],
    [/^~(?=\/\.z)/, ZDOTDIR],
  ];
  return place.startsWith('~')
    ? moves.flatMap(([start, to]) =>
        to && start.test(place) ? [place.replace(start, () => withSlashes(to))] : [],
      )
    : [place];
}

interface Directory<T> {
  value: T | undefined;
  holdsPlaces: boolean;
}

export class Places<T> {
  readonly #exact = new Map<string, T>();
  readonly #above = new Map<string, T>();
  readonly #parentOf = byParent((path): Directory<T> =>
    isRoot(path)
      ? { value: undefined, holdsPlaces: true }
      : { value: this.at(path), holdsPlaces: this.below(path) !== undefined },
  );

  constructor(entries: Iterable<[place: string, value: T]>) {
    const home = homeDirectory() && canonical(homeDirectory());
    for (const [place, value] of entries) {
      // A write to ~/.bashrc lands wherever that links to, as in a repository of dotfiles.
      const paths = locations(place, home).flatMap((path) =>
        existsSync(raw(path)) ? [path, withSlashes(canonical(path))] : [path],
      );
      for (const path of [place, ...paths]) this.#exact.set(path, value);
      for (let path of [place, ...paths])
        while ((path = path.slice(0, Math.max(0, path.lastIndexOf('/')))))
          this.#above.set(path, value);
    }
  }

  static #find<T>(map: Map<string, T>, path: string): T | undefined {
    const name = withSlashes(path);
    return (
      map.get(name) ??
      (OTHER_HOMES.test(name) ? map.get(name.replace(OTHER_HOMES, '~')) : undefined)
    );
  }

  /** For the place that the path is, or lies in. */
  at(path: string): T | undefined {
    const { value, holdsPlaces } = this.#parentOf(path);
    return (holdsPlaces ? Places.#find(this.#exact, path) : undefined) ?? value;
  }

  /** For some place below the directory. */
  below(directory: string): T | undefined {
    return Places.#find(this.#above, directory);
  }
}
