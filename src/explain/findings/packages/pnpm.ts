// pnpm's packages, from the keys under "packages:" in pnpm-lock.yaml, in versions 5 to 9.
import { type Package, packageListReader } from './compare.js';

/** /name/1.0.0_peer@2 in version 5; /name@1.0.0(peer@2) in 6; name@1.0.0 in 9. */
const KEY = /^ {2}['"]?\/?((?:@[^/\s]+\/)?[^/@\s]+)[@/]([^\s('"_]+)\S*:( \{\})?$/;

function parse(text: string): Package[] {
  if (!/^lockfileVersion: ['"]?[5-9]\b/m.test(text) || /^<{7}/m.test(text))
    throw new Error('an unknown or unmerged lock file');
  const packages: Package[] = [];
  let section = '';
  for (const line of text.split(/\r?\n/)) {
    if (/^\w/.test(line)) section = line;
    const [, name, version] = (section === 'packages:' && KEY.exec(line.slice(0, 1000))) || [];
    if (name && version) packages.push({ name, version });
  }
  return packages;
}

export const pnpm = packageListReader('pnpm', /\/pnpm-lock\.yaml$/, parse);
