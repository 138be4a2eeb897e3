// pnpm's packages, from the keys under "packages:" in pnpm-lock.yaml, in versions 5 to 9.
import * as v from 'valibot';
import { type Package, packageListReader } from './compare.js';

/** /name/1.0.0_peer@2 in version 5; /name@1.0.0(peer@2) in 6; name@1.0.0 in 9. */
const KEY = /^\/?((?:@[^/\s]+\/)?[^/@\s]+)[@/]([^\s(_]+)/;
/** What is said of each package. It is most of the file, and the parser would take seconds for it. */
const DETAILS = /^ {3}.*\r?\n/gm;
/** In characters, without those: some 30,000 packages. */
const LONGEST_PARSED = 2e6;

const LOCK_FILE = v.object({
  lockfileVersion: v.pipe(v.string(), v.regex(/^[5-9]\b/)),
  packages: v.optional(v.looseObject({}), {}),
});

async function parse(text: string): Promise<Package[]> {
  const outline = text.replace(DETAILS, '');
  if (outline.length > LONGEST_PARSED) throw new Error('the lock file is too large');
  const yaml = await import('yaml');
  // "failsafe" keeps each value as text. The check for repeated keys would take quadratic time.
  const options = { schema: 'failsafe', uniqueKeys: false, logLevel: 'silent' } as const;
  // pnpm's own packages may come first, in a document of their own.
  const document = yaml.parseAllDocuments(outline, options).at(-1);
  if (!document || document.errors.length > 0) throw new Error('the lock file is damaged');
  return Object.keys(v.parse(LOCK_FILE, document.toJS()).packages).flatMap((key) => {
    const [, name, version] = KEY.exec(key) ?? [];
    return name && version ? [{ name, version }] : [];
  });
}

export const pnpm = packageListReader('pnpm', /\/pnpm-lock\.yaml$/, parse);
