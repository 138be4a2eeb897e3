// Merges a file of settings key by key. Each key is the agent's own, or else one for the review.
import { isDeepStrictEqual } from 'node:util';
import type { MixedFile } from '../options/profiles.js';

export type Table = Record<string, unknown>;

/** What the command started from, what it left, and what the host has now. */
export interface Sides<T = unknown> {
  base: T;
  sandbox: T;
  host: T;
}

export const isTable = (value: unknown): value is Table =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);

const at = (table: unknown, key: string): unknown =>
  isTable(table) && Object.hasOwn(table, key) ? table[key] : undefined;

/** An agent fills in its defaults, such as `"mcpServers": {}`, and that changes no setting. */
function isBlank(value: unknown, key: string): boolean {
  if (value === false) return key.startsWith('has');
  return value === undefined || (value instanceof Object && Object.keys(value).length === 0);
}

const OVERLAP = Symbol('both sides have changed a setting');

function mergeTables(sides: Sides, mergeAt: (key: string, sides: Sides) => unknown): unknown {
  const { base, sandbox, host } = sides;
  const keys = new Set([host, sandbox, base].filter(isTable).flatMap(Object.keys));
  const entries = [...keys]
    .map((key) => [
      key,
      mergeAt(key, { base: at(base, key), sandbox: at(sandbox, key), host: at(host, key) }),
    ])
    .filter(([, value]) => value !== undefined);
  if (entries.some(([, value]) => value === OVERLAP)) return OVERLAP;
  const isGone = entries.length === 0 && (host === undefined || sandbox === undefined);
  return isGone ? undefined : Object.fromEntries(entries);
}

const areTables = (sides: Sides): boolean =>
  Object.values(sides).every((side) => side === undefined || isTable(side));

function mergeSetting(sides: Sides): unknown {
  const { base, sandbox, host } = sides;
  if (isDeepStrictEqual(base, sandbox)) return host;
  return isDeepStrictEqual(base, host) || isDeepStrictEqual(sandbox, host) ? sandbox : OVERLAP;
}

function mergeKey(
  file: MixedFile,
  part: 'own' | 'settings',
  keys: string[],
  sides: Sides,
): unknown {
  const { base, sandbox, host } = sides;
  if (isDeepStrictEqual(base, sandbox)) return host;
  const path = keys.map((key) => key.replaceAll('\n', ' ')).join('\n');
  if ((keys.length === 0 || file.tables?.test(path)) && areTables(sides))
    return mergeTables(sides, (key, below) => mergeKey(file, part, [...keys, key], below));

  const key = keys.at(-1) ?? '';
  if (file.own.test(path)) return part === 'own' ? sandbox : host;
  if (isBlank(base, key) && isBlank(sandbox, key)) return part === 'own' ? (host ?? sandbox) : host;
  if (part === 'own') return host;
  const merged = isBlank(base, key) && isBlank(host, key) ? sandbox : mergeSetting(sides);
  // Two may each add a server, but no server is made of parts of two.
  return merged === OVERLAP && areTables(sides)
    ? mergeTables(sides, (_, below) => mergeSetting(below))
    : merged;
}

/**
 * The host's table, with what the sandbox has changed in one part of it. Of the agent's own keys,
 * the last to come home wins. Undefined if both sides have changed a setting.
 */
export function mergeKeys(
  file: MixedFile,
  part: 'own' | 'settings',
  sides: Sides<Table>,
): Table | undefined {
  const merged = mergeKey(file, part, [], sides);
  return isTable(merged) ? merged : undefined;
}
