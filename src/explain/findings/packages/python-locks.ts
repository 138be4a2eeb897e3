// Python's locked packages, from the [[package]] tables of uv.lock and poetry.lock.
import * as v from 'valibot';
import type { Package, Source } from './compare.js';
import { fieldsOf, packageListReader, parseToml, textOrNone } from './lists.js';
import { pep440 } from './order.js';
import { pythonName } from './python.js';

const PACKAGES = v.array(
  v.looseObject({
    name: v.string(),
    // A project may work out its version as it is built.
    version: v.optional(v.string(), 'unnumbered'),
    source: v.optional(v.record(v.string(), v.unknown()), {}),
  }),
);
const UV_LOCK = v.object({
  version: v.literal(1),
  manifest: v.optional(v.object({ members: v.optional(v.array(v.string()), []) }), {}),
  package: v.optional(PACKAGES, []),
});
/** Poetry writes `package = []` where there is none. */
const POETRY_LOCK = v.object({ package: PACKAGES });

/** The entries of a list, or of each list in a table of groups. */
const entriesOf = (lists: unknown): unknown[] => Object.values(fieldsOf(lists)).flat();

function uvSource(source: Record<string, unknown>): Source | undefined {
  const { registry, git, url, path, directory, editable, virtual } = source;
  const location = textOrNone(registry ?? git ?? url ?? path ?? directory ?? editable ?? virtual);
  return location === undefined ? undefined : { location, isUsual: registry !== undefined };
}

/** The project and the members of its workspace are listed too, with what they ask for. */
async function parseUv(text: string): Promise<Package[]> {
  const lock = v.parse(UV_LOCK, await parseToml(text));
  const own = lock.package.filter(
    ({ name, source }) =>
      (source.editable ?? source.virtual) === '.' || lock.manifest.members.includes(name),
  );
  const direct = new Set(
    own
      .flatMap((each) => [
        each.dependencies,
        each['optional-dependencies'],
        each['dev-dependencies'],
      ])
      .flatMap(entriesOf)
      .map((dependency) => fieldsOf(dependency).name),
  );
  return lock.package
    .filter((each) => !own.includes(each))
    .map(({ name, version, source }) => ({
      name,
      version,
      source: uvSource(source),
      isDirect: direct.has(name),
    }));
}

/** "legacy" is Poetry's word for any other index. */
function poetrySource({ type, url, resolved_reference }: Record<string, unknown>): Source {
  const commit = textOrNone(resolved_reference);
  const location = (textOrNone(url) ?? 'PyPI') + (commit ? `#${commit}` : '');
  return { location, isUsual: type === undefined || type === 'legacy' };
}

async function parsePoetry(text: string): Promise<Package[]> {
  return v.parse(POETRY_LOCK, await parseToml(text)).package.map(({ name, version, source }) => ({
    name: pythonName(name),
    version,
    source: poetrySource(source),
  }));
}

/** pyproject.toml has standard lists of requirements, or Poetry's own tables by name. */
async function directTest(text: string): Promise<(name: string) => boolean> {
  const { project, tool, 'dependency-groups': groups } = await parseToml(text);
  const { dependencies, 'optional-dependencies': extras } = fieldsOf(project);
  const poetry = fieldsOf(fieldsOf(tool).poetry);
  const tables = [poetry, ...entriesOf(poetry.group)].map((group) => fieldsOf(group).dependencies);
  const requirements = [
    ...[dependencies, extras, groups].flatMap(entriesOf),
    ...[...tables, poetry['dev-dependencies']].flatMap((table) => Object.keys(fieldsOf(table))),
  ];
  const names = new Set(requirements.flatMap((each) => textOrNone(each) ?? []).map(pythonName));
  return (name) => names.has(name);
}

export const uv = packageListReader({
  name: 'uv',
  order: pep440,
  paths: /\/uv\.lock$/,
  parse: parseUv,
});

export const poetry = packageListReader({
  name: 'Poetry',
  order: pep440,
  paths: /\/poetry\.lock$/,
  parse: parsePoetry,
  manifest: { path: 'pyproject.toml', directTest },
});
