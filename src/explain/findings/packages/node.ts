// What npm, pnpm and Yarn have in common.
import type { Source } from './compare.js';
import { fieldsOf, type PackageList } from './lists.js';

const DEPENDENCY_FIELDS = [
  'dependencies',
  'devDependencies',
  'optionalDependencies',
  'peerDependencies',
];

/** Of a package.json, or of its like in a lock file: each name, with what is said of it. */
export const dependenciesOf = (project: unknown): [name: string, entry: unknown][] =>
  DEPENDENCY_FIELDS.flatMap((field) => Object.entries(fieldsOf(fieldsOf(project)[field])));

export const PACKAGE_JSON: PackageList['manifest'] = {
  path: 'package.json',
  directTest(text) {
    const names = new Map(dependenciesOf(JSON.parse(text)));
    return (name) => names.has(name);
  },
};

/** A registry has a package at REGISTRY/NAME/-/FILE.tgz. Under another name, it is another package. */
export function sourceAt(location: string | undefined, name: string): Source | undefined {
  if (location === undefined) return undefined;
  const end = location.replace(/%2f/gi, '/').indexOf(`/${name}/-/`);
  if (end > 0 && /^https?:/.test(location))
    return { location: location.slice(0, end), isUsual: true };
  // After the name of a tarball, Yarn puts its digest.
  return { location: location.replace(/(?<=\.tgz)#.*/, '') };
}

/** "@scope/name@rest" as its name and the rest. */
export function splitAtVersion(text: string): [name: string, rest: string] {
  const at = text.indexOf('@', 1);
  return at < 0 ? [text, ''] : [text.slice(0, at), text.slice(at + 1)];
}
