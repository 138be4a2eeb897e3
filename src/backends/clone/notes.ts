// What a reviewer of a clone's changes should know.
import { closeSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../base/errors.js';
import { isBelow, isWithin } from '../../base/paths.js';
import { type ProgressMonitor, yieldToEventLoop } from '../../base/progress.js';
import { bringsVersion, type Change, type ChangeSet, sourceOf } from '../../changes/model.js';
import { inodeOf, isHardLinked } from '../../fs/stat.js';
import { platform as thisPlatform } from '../../platform/index.js';
import { encode, raw } from '../../text/bytes.js';
import { quotePath } from '../../text/quote.js';
import { formatNumber } from '../../text/units.js';
import type { Fence } from '../fence/fence.js';
import type { CloneManifest } from './manifest.js';

const NAMED = 3;
const CHUNK = 1 << 20;
/** How much of each file is searched for the clone's path. */
const SEARCHED_BYTES = 16 * CHUNK;

/** A note about some paths, or none if there are none. */
export function about(
  paths: readonly string[],
  sentence: (list: string, one: boolean) => string,
): string[] {
  const more = paths.length > NAMED ? ` and ${formatNumber(paths.length - NAMED)} more` : '';
  return paths.length > 0
    ? [sentence(paths.slice(0, NAMED).map(quotePath).join(', ') + more, paths.length === 1)]
    : [];
}

/** `mirror` stands for the root above the clone. A fence that does not tell what it refused is suspected when the command `failed`. */
export function noteFence(
  { protection, refused, unreached }: Fence,
  scope: string,
  mirror: string,
  failed: boolean,
): string[] {
  const remedy = 'give a wider --scope, or let a path through for real with --share';
  if (protection.level === 'none') return [];
  if (!refused)
    return failed
      ? [`if the command failed to write outside its copy of ${quotePath(scope)}, ${remedy}`]
      : [];
  const paths = [
    ...new Set(
      [...refused].map((path) => (isBelow(path, mirror) ? path.slice(mirror.length) : path)),
    ),
  ];
  const [original, beyond] = [
    paths.filter((path) => isWithin(path, scope)),
    paths.filter((path) => !isWithin(path, scope)),
  ];
  return [
    ...about(
      original,
      (list) =>
        `the command was refused a write to the original of ${list}: only relative paths lead into its copy, whatever the --scope (--share would make the write real)`,
    ),
    ...about(
      beyond,
      (list) => `the command was refused a write to ${list}, outside the scope: ${remedy}`,
    ),
    ...about(
      [...unreached],
      (list) => `the command was refused a connection to ${list}: let it through with --share`,
    ),
  ];
}

/** How a path may be written in a file. On Windows, also with slashes, or escaped as in JSON. */
export const spellings = (path: string, platform = thisPlatform): string[] =>
  platform === 'win32' ? [path, path.replaceAll('\\', '/'), path.replaceAll('\\', '\\\\')] : [path];

function holds(file: string, needles: readonly Buffer[], buffer: Buffer): boolean {
  const overlap = Math.max(...needles.map(({ length }) => length));
  const fd = openSync(raw(file), 'r');
  try {
    for (let position = 0; position < SEARCHED_BYTES; position += buffer.length - overlap) {
      const chunk = buffer.subarray(0, readSync(fd, buffer, 0, buffer.length, position));
      if (needles.some((needle) => chunk.includes(needle))) return true;
      if (chunk.length < buffer.length) break;
    }
    return false;
  } finally {
    closeSync(fd);
  }
}

/** Any run's path counts, since a file may be from an earlier one. */
export async function noteTemporaryPaths(
  set: ChangeSet,
  monitor: ProgressMonitor,
): Promise<string[]> {
  const texts = spellings(join(set.directory, 'run-'));
  const [needles, buffer] = [texts.map(encode), Buffer.allocUnsafe(CHUNK)];
  const shortest = (needles[0] as Buffer).length;
  const found: string[] = [];
  for (const [index, change] of set.changes.entries()) {
    const { after } = change;
    if (!after || !bringsVersion(change)) continue;
    const inFile =
      after.type === 'file' &&
      after.size >= shortest &&
      attempt(() => holds(sourceOf(set, change), needles, buffer));
    if (inFile || texts.some((text) => after.target?.includes(text))) found.push(change.path);
    if (index % 64 > 0) continue;
    monitor.progress?.('Searching new files', index, set.changes.length);
    await yieldToEventLoop();
  }
  return about(
    found,
    (list, one) =>
      `${list} ${one ? 'holds' : 'hold'} the clone's temporary path, which is gone after the commit`,
  );
}

/** The clone has no way to tell a write through a hard link from a new file in its place, if the other names are not in it. */
export function noteOuterLinks(changes: readonly Change[], manifest: CloneManifest): string[] {
  const linked = changes.filter(({ kind, before }) => kind === 'modified' && isHardLinked(before));
  const names = new Map<string, number>();
  for (const [{ host }] of linked.length > 0 ? manifest.items() : [])
    if (host && isHardLinked(host)) names.set(inodeOf(host), (names.get(inodeOf(host)) ?? 0) + 1);
  const paths = linked
    .filter(({ before }) => before && before.links > (names.get(inodeOf(before)) ?? 0))
    .map(({ path }) => path);
  return about(
    paths,
    (list, one) =>
      `${list} ${one ? 'has' : 'have'} hard links outside the scope, which keep the old content`,
  );
}
