// Sums up any number of changes in a few lines for --watch. It starts with one group for each kind
// of change, and splits groups by directory for as long as there are lines to spare.
import { sep } from 'node:path';
import { comparePaths, isBelow, tailOf } from '../../base/paths.js';
import { quotePath } from '../../base/text/quote.js';
import { formatNumber } from '../../base/text/units.js';
import type { ObservedChange } from './poller.js';

export const MOST_LINES = 6;

export interface DigestLine {
  kind: ObservedChange['kind'];
  /** "src/a.txt", or "4,102 in node_modules/". Safe to show. */
  subject: string;
}

/** Changes of one kind that make one line. */
interface Group {
  kind: ObservedChange['kind'];
  /** What all its names begin with. */
  prefix: string;
  /** A directory's name ends in a separator. */
  names: [string, ...string[]];
}

/** The name up to and with the first separator from `start` on, or else all of it. */
function throughSeparator(name: string, start: number): string {
  const separator = name.indexOf(sep, start);
  return separator < 0 ? name : name.slice(0, separator + 1);
}

/** For each kind, one group of what is below `cwd`, and one of what is not. */
function firstGroups(changes: Iterable<ObservedChange>, cwd: string): Group[] {
  const groups = new Map<string, Group>();
  for (const { path, kind, isDirectory } of changes) {
    const isInside = isBelow(path, cwd);
    const name = (isInside ? tailOf(path, cwd) : path) + (isDirectory ? sep : '');
    const prefix = isInside ? '' : throughSeparator(path, 0);
    const key = `${kind} ${isInside}`;
    const group = groups.get(key);
    if (group) group.names.push(name);
    else groups.set(key, { kind, prefix, names: [name] });
  }
  return [...groups.values()];
}

/** Splits by the next component. Undefined if that gains nothing, or gives more than `room`. */
function split(group: Group, room: number): Group[] | undefined {
  if (group.names.length === 1) return undefined;
  const parts = new Map<string, Group>();
  for (const name of group.names) {
    const prefix = throughSeparator(name, group.prefix.length);
    const part = parts.get(prefix);
    if (part) part.names.push(name);
    else parts.set(prefix, { kind: group.kind, prefix, names: [name] });
    if (parts.size > room) return undefined;
  }
  if (parts.size === 1 && parts.has(group.prefix)) return undefined;
  return [...parts.values()];
}

function subjectOf({ prefix, names }: Group): string {
  if (names.length === 1) return quotePath(names[0]);
  return `${formatNumber(names.length)} in ${quotePath(prefix || `.${sep}`)}`;
}

/** Paths below `cwd` are relative. What lies elsewhere is never counted together with them. */
export function digest(changes: Iterable<ObservedChange>, cwd: string): DigestLine[] {
  const queue = firstGroups(changes, cwd);
  const finished: Group[] = [];
  let group = queue.shift();
  while (group) {
    const parts = split(group, MOST_LINES - queue.length - finished.length);
    if (parts) queue.push(...parts);
    else finished.push(group);
    group = queue.shift();
  }
  finished.sort((a, b) => comparePaths(a.names[0], b.names[0]));
  return finished.map((line) => ({ kind: line.kind, subject: subjectOf(line) }));
}
