// What a script makes sure of before it changes anything: that this is the tree that the command
// started from, and that nobody has since saved work where the script would overwrite or delete.
import { fingerprint, FingerprintMap } from '../../base/fingerprints.js';
import type { ProgressMonitor } from '../../base/progress.js';
import type { View } from '../../base/stream.js';
import { nearestKey, parentOf } from '../../base/paths.js';
import type { Pair } from '../../explain/diff/pairs.js';
import { hasBefore, originOf } from '../../tree/model.js';
import type { Version } from '../../tree/version.js';
import { isReadable } from '../export.js';
import { cksumOf } from './cksum.js';
import type { ScriptPlan } from './plan.js';

/** How many paths the script looks for, only to stop a run in the wrong directory. */
const MOST_LANDMARKS = 5;

export const CHECK_FUNCTIONS = `fail() { printf '%s: %s\\n' "$0" "$1" >&2; exit 1; }
there() { [ -e "$1" ] || [ -L "$1" ]; }
# need PATH: stops if this is not the tree that the command started from.
need() { there "$1" || fail "$1 is missing, so nothing was changed. Is this the right directory?"; }
# free PATH, same PATH CKSUM: stop before work that came after the export is lost.
lost() { fail "$1 is not as it was at the export, so nothing was changed. Move it away, or export again."; }
free() { ! there "$1" || lost "$1"; }
same() { ! there "$1" || { [ -f "$1" ] && [ "$(cksum < "$1")" = "$2" ]; } || lost "$1"; }`;

/** The new paths whose directories stay where they are, and that nothing leaves first. */
function newPaths({ changes, index }: ScriptPlan): View<string> {
  const arriving = new Set(index.filter(({ kind }) => kind !== 'metadata').map(({ path }) => path));
  // Where case is ignored, a name is also there in another spelling.
  const keyOf = (path: string): number => fingerprint(path.toLowerCase());
  const leaving = new FingerprintMap();
  for (const change of changes.filter(hasBefore)) leaving.add(keyOf(originOf(change)));
  return changes
    .filter(({ kind }) => kind === 'added' || kind === 'renamed')
    .map(({ path }) => path)
    .filter((path) => nearestKey(parentOf(path), arriving) === undefined)
    .filter((path) => leaving.get(keyOf(path)).length === 0);
}

/** The host's files whose content the script overwrites or deletes, and does not move. */
function lostVersions({ sources }: ScriptPlan, pairs: View<Pair>): View<Version> {
  const moved = new Set(
    [...sources.values()].flatMap((source) => (source.by === 'move' ? source.host : [])),
  );
  const carried = new Set(
    pairs.flatMap(({ change: { movedFrom } }) =>
      movedFrom !== undefined && nearestKey(movedFrom, moved) !== undefined ? [movedFrom] : [],
    ),
  );
  return pairs.flatMap(({ change: { kind }, old }) =>
    old?.stat.type === 'file' && kind !== 'metadata' && kind !== 'added' && !carried.has(old.path)
      ? [old]
      : [],
  );
}

/** `isInProject` tells the paths that the script has relative. */
export async function* checkCommands(
  plan: ScriptPlan,
  pairs: View<Pair>,
  isInProject: (path: string) => boolean,
  monitor: ProgressMonitor,
): AsyncGenerator<string> {
  const closed = new Set(plan.directories.closed);
  yield* plan.index
    .filter(hasBefore)
    .map(originOf)
    .filter((path) => isInProject(path) && nearestKey(parentOf(path), closed) === undefined)
    .sort((a, b) => a.length - b.length)
    .slice(0, MOST_LANDMARKS)
    .map((path) => `need ${plan.word(path)}`);
  for (const path of newPaths(plan)) yield `free ${plan.word(path)}`;
  for (const old of lostVersions(plan, pairs))
    if (isReadable(old.file)) yield `same ${plan.word(old.path)} '${await cksumOf(old, monitor)}'`;
}
