// Works out what has to be flushed for the steps of a commit to outlast a power cut.
import { parentOf } from '../base/paths.js';
import { Flush } from '../base/fs/flush.js';
import { isDirectory } from '../base/fs/stat.js';
import { isWindows } from '../base/platform/index.js';
import { mapped } from '../base/stream.js';
import { originOf, removesDirectory } from '../tree/model.js';
import { indexOf } from '../tree/stream.js';
import { Journal } from './journal/journal.js';
import type { Step } from './journal/steps.js';
import type { Plan } from './plan/model.js';

/** A symlink or special file cannot be opened, and lasts with its directory. */
function* pathsAlteredBy(steps: Iterable<Step>): Generator<string> {
  for (const step of steps) {
    const path = step[1];
    if (step[0] === 'overwrite') yield* [path, step[3]];
    if (step[0] !== 'attributes' && step[0] !== 'seal') continue;
    // On Windows, flushing a read-only file means lifting that attribute, which moves its ctime.
    const canBeOpened = !isWindows && (step[3].type === 'file' || isDirectory(step[3]));
    yield canBeOpened ? path : parentOf(path);
  }
}

/** A directory that still exists on each volume that the commit has written to. */
function oneDirectoryEach(
  plan: Plan,
  written: Iterable<string>,
  removed: ReadonlySet<string>,
): string[] {
  const { site } = plan;
  const candidates = new Map<string, string>();
  for (const path of site.directories.keys()) {
    const volume = site.volumeOf(path);
    if (!removed.has(path) && !candidates.has(volume)) candidates.set(volume, site.finalPath(path));
  }
  const volumes = new Set(mapped(written, (path) => site.volumeOf(path)));
  return [...volumes].flatMap((volume) => plan.staging.get(volume) ?? candidates.get(volume) ?? []);
}

export function flushOfSteps(journal: Journal, plan: Plan, alterations: Iterable<Step>): Flush {
  const { site, touched } = plan;
  const removed = new Set(indexOf(plan.set.changes).filter(removesDirectory).map(originOf));
  const directories = [...touched.keys()].filter((path) => !removed.has(path));
  const alteredIn = new Set(mapped(alterations, ([, path]) => parentOf(site.hostPath(path))));
  const filesystems = oneDirectoryEach(plan, [...touched.keys(), ...alteredIn], removed);
  return new Flush()
    .add(
      directories.map(site.finalPath),
      pathsAlteredBy(alterations),
      [plan.oldVersions],
      plan.buckets,
    )
    .addFilesystems([journal.directory, ...filesystems]);
}
