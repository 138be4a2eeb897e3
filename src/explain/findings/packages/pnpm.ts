// pnpm's packages, from pnpm-lock.yaml in versions 5 to 9.
import * as v from 'valibot';
import type { Package } from './compare.js';
import { fieldsOf, packageListReader, textOrNone } from './lists.js';
import { dependenciesOf, sourceAt } from './node.js';
import { semver } from './order.js';

/** /name/1.0.0_peer@2 in version 5; /name@1.0.0(peer@2) in 6; name@1.0.0 in 9. */
const KEY = /^\/?((?:@[^/\s]+\/)?[^/@:\s]+)[@/]([^\s(_]+)/;
const LONG_SECTION = /^(?:packages|snapshots):.*\r?\n(?:(?: .*)?\r?\n)*/gm;
/**
 * What is said of each package there, but for its name, its version and a source that is not the
 * registry. It is most of the file, and the parser would take seconds for it.
 */
const DETAILS =
  /^(?! {4}(?:name:|version:|resolution: \{.*(?:tarball|repo|directory):)) {3}.*\r?\n/gm;
/** In characters, without those: some 30,000 packages. */
const LONGEST_PARSED = 2e6;

const LOCK_FILE = v.looseObject({
  lockfileVersion: v.pipe(v.string(), v.regex(/^[5-9]\b/)),
  packages: v.optional(v.looseObject({}), {}),
  importers: v.optional(v.unknown()),
});

function packageAt(key: string, entry: unknown): Package[] {
  const [, keyName, keyVersion] = KEY.exec(key) ?? [];
  const fields = fieldsOf(entry);
  const { tarball, repo, commit, directory } = fieldsOf(fields.resolution);
  const name = textOrNone(fields.name) ?? keyName;
  const location = repo
    ? `${textOrNone(repo)}#${textOrNone(commit)}`
    : textOrNone(tarball ?? directory);
  const version = textOrNone(fields.version) ?? (directory ? 'unnumbered' : keyVersion);
  return name && version ? [{ name, version, source: sourceAt(location, name) }] : [];
}

/** What a project asks for, where that is no entry of the list by itself: a link, or an alias. */
function askedFor(alias: string, entry: unknown, listed: readonly Package[]): Package[] {
  const reference = textOrNone(fieldsOf(entry).version ?? entry) ?? '';
  if (reference.startsWith('link:'))
    return [{ name: alias, version: 'linked', source: { location: reference.slice(5) } }];
  // A plain version may end in its peers, whose names have an "@" too.
  const [, name, version] = (!/^\d+\.\d+\./.test(reference) && KEY.exec(reference)) || [];
  const target = name && listed.find((each) => each.name === name && each.version === version);
  return target ? [{ ...target, alias }] : [];
}

async function parse(text: string): Promise<Package[]> {
  const outline = text.replace(LONG_SECTION, (section) => section.replace(DETAILS, ''));
  if (outline.length > LONGEST_PARSED) throw new Error('the lock file is too large');
  const yaml = await import('yaml');
  // "failsafe" keeps each value as text. The check for repeated keys would take quadratic time.
  const options = { schema: 'failsafe', uniqueKeys: false, logLevel: 'silent' } as const;
  // pnpm's own packages may come first, in a document of their own.
  const document = yaml.parseAllDocuments(outline, options).at(-1);
  if (!document || document.errors.length > 0) throw new Error('the lock file is damaged');
  const lock = v.parse(LOCK_FILE, document.toJS());
  const listed = Object.entries(lock.packages).flatMap(([key, entry]) => packageAt(key, entry));
  // Before version 9, a project without a workspace has its dependencies at the top.
  const asked = [lock, ...Object.values(fieldsOf(lock.importers))].flatMap(dependenciesOf);
  const direct = new Map(asked);
  return [...asked.flatMap(([alias, entry]) => askedFor(alias, entry, listed)), ...listed].map(
    (each) => ({ ...each, isDirect: direct.has(each.alias ?? each.name) }),
  );
}

export const pnpm = packageListReader({
  name: 'pnpm',
  order: semver,
  paths: /\/pnpm-lock\.yaml$/,
  parse,
});
