// Compares two lists of packages, for the readers of all ecosystems.
import { addTo, groupBy } from '../../../base/lists.js';
import { redactLine } from '../../../base/secrets/redact.js';
import { counted } from '../../../base/text/units.js';
import type { Finding } from '../model.js';
import type { VersionOrder } from './order.js';

export interface Source {
  /** A URL or a path. It may name a commit. */
  location: string;
  /** A registry, or the like: it is not worth a word until it changes. */
  isUsual?: boolean;
}

export interface Package {
  name: string;
  version: string;
  /** The name that it is installed under, if that is another. */
  alias?: string | undefined;
  /** Undefined for a registry that the list does not name. */
  source?: Source | undefined;
  /** It was asked for by name, so it is listed before what merely comes along. */
  isDirect?: boolean;
}

export interface Ecosystem {
  /** As in "2 npm packages". */
  name: string;
  order: VersionOrder;
}

const MOVED = 'from another source';
const VERBS = [MOVED, 'added', 'upgraded', 'downgraded', 'changed', 'removed'] as const;
type Verb = (typeof VERBS)[number];

const COMMIT = /\b([\da-f]{7})[\da-f]{33,57}\b/g;

const labelOf = ({ name, alias }: Package): string =>
  alias === undefined || alias === name ? name : `${alias} (alias of ${name})`;

/** Without what differs from one version to the next: a commit, a tag, the number in a file's name. */
const originOf = ({ source, version }: Package): string | undefined =>
  source?.location
    .replace(/[?#].*/s, '')
    .replace(COMMIT, '')
    .replaceAll(version, '');

function hasSameSource(a: Package, b: Package): boolean {
  if (a.source && b.source) return originOf(a) === originOf(b);
  const named = a.source ?? b.source;
  return !named || named.isUsual === true;
}

/** A URL can have a login in it. */
const placeOf = ({ source }: Package): string =>
  redactLine(source?.location.slice(0, 500).replace(COMMIT, '$1') ?? 'the registry');

const commitOf = ({ source }: Package): string =>
  source?.location.match(COMMIT)?.[0].slice(0, 7) ?? '';

/** A lock file may hold several versions of one package, and one version several times. */
const versionsOf = (packages: readonly Package[]): string =>
  [...new Set(packages.map(({ version }) => version))].map(withoutLogin).join(' and ');

const withoutLogin = (text: string): string =>
  text.includes('://') ? redactLine(text.slice(0, 500)) : text;

function directionOf(order: VersionOrder, from: Package[], to: Package[]): Verb {
  const newest = (packages: Package[]): string =>
    packages.map(({ version }) => version).reduce((a, b) => ((order(a, b) ?? 0) < 0 ? b : a));
  const step = order(newest(to), newest(from));
  if (!step) return 'changed';
  return step > 0 ? 'upgraded' : 'downgraded';
}

/** What became of the packages of one name, and the words to follow that name. */
function fateOf(
  order: VersionOrder,
  old: readonly Package[],
  next: readonly Package[],
  isStrange: (added: Package) => boolean,
): [Verb, string] | undefined {
  const onlyIn = (
    these: readonly Package[],
    others: readonly Package[],
    isSame: typeof hasSameSource,
  ) => these.filter((one) => !others.some((other) => isSame(one, other)));
  const [left] = onlyIn(old, next, hasSameSource);
  const [arrived] = onlyIn(next, old, hasSameSource);
  if (left && arrived) {
    const versions = [...new Set([left, arrived].map((each) => versionsOf([each])))].join(' -> ');
    return [MOVED, `${versions} from ${placeOf(arrived)} (was ${placeOf(left)})`];
  }
  const isSame = (a: Package, b: Package): boolean =>
    a.version === b.version && commitOf(a) === commitOf(b) && hasSameSource(a, b);
  const from = onlyIn(old, next, isSame);
  const to = onlyIn(next, old, isSame);
  const strange = arrived && isStrange(arrived) ? ` from ${placeOf(arrived)}` : '';
  if (from.length === 0) return to.length > 0 ? ['added', versionsOf(to) + strange] : undefined;
  if (to.length === 0) return ['removed', versionsOf(from)];
  if (versionsOf(from) !== versionsOf(to))
    return [directionOf(order, from, to), `${versionsOf(from)} -> ${versionsOf(to)}${strange}`];
  const [was, is] = [from, to].map((packages) => packages.map(commitOf).join(' and '));
  return ['changed', `${versionsOf(to)} (commit ${was} -> ${is})`];
}

/** One finding for each thing that happened: "2 npm packages added". What was asked for leads. */
export function comparePackages(
  { name: ecosystem, order }: Ecosystem,
  path: string,
  before: readonly Package[],
  after: readonly Package[],
): Finding[] {
  const old = groupBy(before, labelOf);
  const next = groupBy(after, labelOf);
  const direct = new Set([...after, ...before].filter(({ isDirect }) => isDirect).map(labelOf));
  const registries = new Set(before.filter(({ source }) => source?.isUsual).map(originOf));
  const isStrange = (added: Package): boolean =>
    !!added.source &&
    (!added.source.isUsual || (registries.size > 0 && !registries.has(originOf(added))));

  const byVerb = new Map<Verb, string[]>();
  const leading = new Set<Verb>([MOVED]);
  /** pnpm lists what comes under an alias under its own name too. */
  const aliased = new Set<string>();
  for (const label of new Set([...[...direct].sort(), ...next.keys(), ...old.keys()])) {
    const [from = [], to = []] = [old.get(label), next.get(label)];
    const [verb, words] = fateOf(order, from, to, isStrange) ?? [];
    const { name } = (to[0] ?? from[0]) as Package;
    if (!verb || (name === label && !direct.has(label) && aliased.has(`${verb} ${name} ${words}`)))
      continue;
    if (name !== label) aliased.add(`${verb} ${name} ${words}`);
    if (direct.has(label)) leading.add(verb);
    addTo(byVerb, verb, `${label} ${words}`);
  }
  return VERBS.toSorted((a, b) => +leading.has(b) - +leading.has(a)).flatMap((verb): Finding[] => {
    const lines = byVerb.get(verb);
    if (!lines) return [];
    const text = `${counted(lines.length, `${ecosystem} package`)} ${verb}`;
    return [{ topic: 'packages', text, impact: 'medium', path, lines }];
  });
}
