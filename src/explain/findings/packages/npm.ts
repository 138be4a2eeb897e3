// npm's packages, from package-lock.json in versions 1 to 3.
import { type Package, packageListReader } from './compare.js';

const INSTALLED = 'node_modules/';

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null;

const fieldsOf = (value: unknown): Record<string, unknown> => (isObject(value) ? value : {});

/** Version 1 nests each package's dependencies in it. */
function nested(dependencies: unknown): Package[] {
  return Object.entries(fieldsOf(dependencies)).flatMap(([name, entry]) => {
    const { version, dependencies: inner } = fieldsOf(entry);
    return typeof version === 'string' ? [{ name, version }, ...nested(inner)] : [];
  });
}

/** Later versions list the packages by their paths. The project's own is "". */
function flat(packages: Record<string, unknown>): Package[] {
  const project = fieldsOf(packages['']);
  const direct = { ...fieldsOf(project.dependencies), ...fieldsOf(project.devDependencies) };
  return Object.entries(packages).flatMap(([path, entry]) => {
    if (!path.includes(INSTALLED)) return [];
    const name = path.slice(path.lastIndexOf(INSTALLED) + INSTALLED.length);
    const { link, resolved } = fieldsOf(entry);
    const { version } = fieldsOf(link && typeof resolved === 'string' ? packages[resolved] : entry);
    return typeof version === 'string'
      ? [{ name, version, isDirect: Object.hasOwn(direct, name) }]
      : [];
  });
}

function parse(text: string): Package[] {
  const { lockfileVersion, packages, dependencies } = fieldsOf(JSON.parse(text));
  if (lockfileVersion === 1) return nested(dependencies);
  if ((lockfileVersion === 2 || lockfileVersion === 3) && isObject(packages)) return flat(packages);
  throw new Error('an unknown version of the lock file');
}

export const npm = packageListReader('npm', /\/(package-lock|npm-shrinkwrap)\.json$/, parse);
