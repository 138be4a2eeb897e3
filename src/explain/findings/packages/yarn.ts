// Yarn's packages, from yarn.lock in Yarn 1's own format or in the YAML of later versions.
// No YAML parser takes the first, and the lines that matter are alike in both.
import { type Package, packageListReader } from './compare.js';

function parse(text: string): Package[] {
  if (!/^(# yarn lockfile v1|__metadata:)/m.test(text) || /^<{7}/m.test(text))
    throw new Error('an unknown or unmerged lock file');
  const packages: Package[] = [];
  let name: string | undefined;
  for (const line of text.split(/\r?\n/)) {
    // An entry begins with what was asked for: "@scope/name@^1.0.0", "@scope/name@^1.2.0":
    if (/^\S/.test(line))
      name = line.includes('@workspace:') ? undefined : /^"?(@?[^@\s"]+)@/.exec(line)?.[1];
    const version = /^ {2}version:? "?([^"\s]+)/.exec(line)?.[1];
    if (name && version) packages.push({ name, version });
  }
  return packages;
}

export const yarn = packageListReader('Yarn', /\/yarn\.lock$/, parse);
