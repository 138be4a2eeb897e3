// Compares two lists of packages, for the readers of all ecosystems.
import { addTo } from '../../../base/lists.js';
import { withSlashes } from '../../../base/paths.js';
import { counted } from '../../../base/text/units.js';
import type { Change } from '../../../tree/model.js';
import { INSTALLED_PACKAGES } from '../../impact/rules.js';
import { redactLine } from '../../../base/secrets/redact.js';
import type { Finding, FindingReader } from '../model.js';
import type { Versions } from '../versions.js';

export interface Package {
  name: string;
  version: string;
  /** The project asks for it by name, so it is listed before what merely comes along. */
  isDirect?: boolean;
}

const VERBS = ['added', 'upgraded', 'downgraded', 'changed', 'removed'] as const;
type Verb = (typeof VERBS)[number];

/** A lock file may hold several versions of one package. */
function versionsByName(packages: readonly Package[]): Map<string, Set<string>> {
  const versions = new Map<string, Set<string>>();
  for (const { name, version } of packages)
    versions.set(name, (versions.get(name) ?? new Set<string>()).add(version));
  return versions;
}

/**
 * By the leading numbers, on which all ecosystems agree. Where these are equal, it does not guess.
 */
function directionOf(from: string, to: string): Verb {
  const numbersOf = (version: string): number[] => {
    const [, epoch = '0', release = ''] = /^(?:(\d+)[:!])?(\d+(?:\.\d+)*)/.exec(version) ?? [];
    return [epoch, ...release.split('.')].map(Number);
  };
  const old = numbersOf(from);
  const next = numbersOf(to);
  for (let index = 0; index < Math.max(old.length, next.length); index++) {
    const step = (next[index] ?? 0) - (old[index] ?? 0);
    if (step !== 0) return step > 0 ? 'upgraded' : 'downgraded';
  }
  // A revision, as in Debian's 2.10-3 and 2.10-3+deb12u1.
  const revisionOf = (version: string): number[] | undefined =>
    /-\d[\w.+]*$/.exec(version)?.[0].match(/\d+/g)?.map(Number);
  const oldRevision = revisionOf(from)?.join('.');
  const nextRevision = revisionOf(to)?.join('.');
  if (oldRevision === undefined || nextRevision === undefined) return 'changed';
  return directionOf(oldRevision, nextRevision);
}

const onlyIn = (these: Set<string> | undefined, others: Set<string> | undefined): string =>
  [...(these ?? [])].filter((version) => !others?.has(version)).join(' and ');

/** One finding for each thing that happened: "2 npm packages added". */
export function comparePackages(
  ecosystem: string,
  path: string,
  before: readonly Package[],
  after: readonly Package[],
): Finding[] {
  const old = versionsByName(before);
  const next = versionsByName(after);
  const direct = [...after, ...before].filter(({ isDirect }) => isDirect).map(({ name }) => name);
  const byVerb = new Map<Verb, string[]>();
  for (const name of new Set([...direct, ...next.keys(), ...old.keys()])) {
    const from = onlyIn(old.get(name), next.get(name));
    const to = onlyIn(next.get(name), old.get(name));
    if (from && to) addTo(byVerb, directionOf(from, to), `${name} ${from} -> ${to}`);
    else if (to) addTo(byVerb, 'added', `${name} ${to}`);
    else if (from) addTo(byVerb, 'removed', `${name} ${from}`);
  }
  // A version can be a URL, with a login in it.
  const withoutLogin = (line: string): string =>
    line.includes('://') ? redactLine(line.slice(0, 500)) : line;
  return VERBS.flatMap((verb): Finding[] => {
    const lines = byVerb.get(verb)?.map(withoutLogin);
    if (!lines) return [];
    const text = `${counted(lines.length, `${ecosystem} package`)} ${verb}`;
    return [{ topic: 'packages', text, impact: 'medium', path, lines }];
  });
}

/** A reader for a file that lists packages. `parse` throws on what it does not understand. */
export function packageListReader(
  ecosystem: string,
  paths: RegExp,
  parse: (text: string) => Package[] | Promise<Package[]>,
): FindingReader {
  const findingsIn = async (change: Change, versions: Versions): Promise<Finding[]> => {
    const { kind, path, movedFrom } = change;
    // A list that is deleted or moved removes no package.
    if ((kind !== 'added' && kind !== 'modified') || movedFrom !== undefined) return [];
    if (INSTALLED_PACKAGES.test(withSlashes(path))) return [];
    const old = versions.before(change);
    const before = old === '' ? [] : await parse(old);
    return comparePackages(ecosystem, path, before, await parse(versions.after(change)));
  };
  return {
    paths,
    async read(changes, { versions }) {
      const findings: Finding[] = [];
      // One damaged file does not silence the others.
      for (const change of changes)
        findings.push(...(await findingsIn(change, versions).catch(() => [])));
      return findings;
    },
  };
}
