// A few lines for any number of sightings.
import { sep } from 'node:path';
import { comparePaths, isBelow, tailOf } from '../base/paths.js';
import { quotePath } from '../text/quote.js';
import { formatNumber } from '../text/units.js';
import type { Sighting } from './survey.js';

export const MOST_LINES = 6;

export interface Line {
  kind: Sighting['kind'];
  /** "src/a.txt", or "4,102 in node_modules/". Safe to show. */
  subject: string;
}

interface Group {
  kind: Sighting['kind'];
  /** What all its names begin with. */
  prefix: string;
  names: string[];
}

/** By the next part of their names. Undefined if that makes more than `room` groups. */
function split({ kind, prefix, names }: Group, room: number): Group[] | undefined {
  const groups = new Map<string, string[]>();
  for (const name of names) {
    const key = name.slice(0, name.indexOf(sep, prefix.length) + 1 || undefined);
    if (!groups.get(key)?.push(name) && groups.set(key, [name]).size > room) return undefined;
  }
  return [...groups].map(([key, members]) => ({ kind, prefix: key, names: members }));
}

/** Paths below `cwd` are relative. What lies elsewhere is never counted together with them. */
export function digest(sightings: Iterable<Sighting>, cwd: string): Line[] {
  const tops = new Map<string, Group>();
  for (const { path, kind, isDirectory } of sightings) {
    const isInside = isBelow(path, cwd);
    const key = `${kind} ${isInside}`;
    const group = tops.get(key) ?? {
      kind,
      prefix: isInside ? '' : path.slice(0, path.indexOf(sep) + 1),
      names: [],
    };
    tops.set(key, group);
    group.names.push((isInside ? tailOf(path, cwd) : path) + (isDirectory ? sep : ''));
  }

  const [open, done] = [[...tops.values()], [] as Group[]];
  for (let group; (group = open.shift());) {
    const parts =
      group.names.length > 1 ? split(group, MOST_LINES - open.length - done.length) : undefined;
    if (!parts || (parts.length === 1 && parts[0]?.prefix === group.prefix)) done.push(group);
    else open.push(...parts);
  }
  return done
    .sort((a, b) => comparePaths(a.names[0] as string, b.names[0] as string))
    .map(({ kind, prefix, names }) => ({
      kind,
      subject:
        names.length === 1
          ? quotePath(names[0] as string)
          : `${formatNumber(names.length)} in ${quotePath(prefix || `.${sep}`)}`,
    }));
}
