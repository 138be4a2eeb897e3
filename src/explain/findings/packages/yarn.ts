// Yarn's packages, from yarn.lock in Yarn 1's own format or in the YAML of later versions.
// No YAML parser takes the first, and the lines that matter are alike in both.
import type { Package } from './compare.js';
import { packageListReader } from './lists.js';
import { PACKAGE_JSON, sourceAt, splitAtVersion } from './node.js';
import { semver } from './order.js';

const field = (entry: string, name: string): string | undefined =>
  new RegExp(`^ {2}${name}:? "?([^"\\s]+)`, 'm').exec(entry)?.[1];

/** Yarn 1 gives a URL. Later versions give NAME@npm:VERSION for the registry, or NAME@LOCATION. */
function locationIn(entry: string, range: string): string | undefined {
  const resolution = field(entry, 'resolution');
  const location = resolution ? splitAtVersion(resolution)[1] : (field(entry, 'resolved') ?? range);
  return /^(?!npm:|patch:)[\w+]+:/.test(location) ? location.replace(/::.*/, '') : undefined;
}

/** An entry begins with what was asked for: "@scope/name@^1.0.0", "alias@npm:@scope/name@^1.2.0": */
function packagesIn(entry: string): Package[] {
  const [head = ''] = entry.split(/:?\r?\n/, 1);
  const version = field(entry, 'version');
  if (!version || head.includes('@workspace:')) return [];
  return head
    .replaceAll('"', '')
    .split(', ')
    .filter((request) => request.includes('@', 1))
    .map((request) => {
      const [alias, range] = splitAtVersion(request);
      const name = /^npm:(@?[^@]+)@/.exec(range)?.[1] ?? alias;
      return { name, alias, version, source: sourceAt(locationIn(entry, range), name) };
    });
}

function parse(text: string): Package[] {
  if (!/^(# yarn lockfile v1|__metadata:)/m.test(text) || /^<{7}/m.test(text))
    throw new Error('an unknown or unmerged lock file');
  return text.split(/^(?=\S)/m).flatMap(packagesIn);
}

export const yarn = packageListReader({
  name: 'Yarn',
  order: semver,
  paths: /\/yarn\.lock$/,
  parse,
  manifest: PACKAGE_JSON,
});
