// Where programs keep what they can fetch or make again.
import { withSlashes } from './paths.js';
import { Places, under } from './places.js';

export const CACHES: readonly string[] = [
  ...under(
    '~',
    `.cache .npm .yarn/berry/cache .local/share/pnpm/store .bun/install/cache .cargo/registry
    .cargo/git .gradle/caches .m2/repository go/pkg/mod Library/Caches`,
  ),
  '/var/cache',
  '/tmp/node-compile-cache',
];

/** Those that may lie anywhere, in a project too. */
const BY_NAME =
  /\/(__pycache__|\.(\w+[_-])?cache|(node|v8)-compile-cache[^/]*)\/|\/\.eslintcache$|^\/etc\/ld\.so\.cache$/;

/** Gives a function that tells whether a file lies in a cache. */
export function cacheTest(): (path: string) => boolean {
  const caches = new Places(CACHES.map((place) => [place, true]));
  return (path) => caches.at(path) ?? BY_NAME.test(withSlashes(path));
}
