// Takes back the steps of a journal, however far they got.
import { mkdirSync } from 'node:fs';
import { join, parse } from 'node:path';
import { parentOf, rebase } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { copier } from '../../changes/copies.js';
import { noteRestored, type Restoration } from '../../changes/host/restorations.js';
import { perform, performEach, statEach, walk, type WalkedEntry } from '../../fs/batch.js';
import { Flush } from '../../fs/flush.js';
import { optional, setMtime } from '../../fs/operations.js';
import { isDirectory, mtimeMs, stampOf } from '../../fs/stat.js';
import { raw } from '../../text/bytes.js';
import { quotePath } from '../../text/quote.js';
import type { Intent, Journal } from './journal.js';
import { backward, displacedBy, type Step, strandedIn, versionOf } from './steps.js';

/** Copies trees into the store, each under the path that it belongs at. */
async function rescue(
  journal: Journal,
  side: 'yours' | 'old',
  trees: readonly [from: string, path: string][],
): Promise<void> {
  const places = trees.map(([, path]) =>
    join(journal.store.open('rescued'), journal.id, side, path.slice(parse(path).root.length)),
  );
  for (const place of places) mkdirSync(raw(parentOf(place)), { recursive: true, mode: 0o700 });
  const found: WalkedEntry[] = [];
  await walk(
    trees.map(([from]) => from),
    {},
    (entry) => found.push(entry),
  );
  const copy = copier();
  await performEach(found, ({ path, top, stat }) => {
    const to = rebase(path, trees[top]?.[0] as string, places[top] as string);
    return [['remove', to], copy(path, to, stat)];
  });
}

/** Between a crash and its recovery, somebody may have worked on the files that had already arrived. */
async function rescueLaterWork(
  journal: Journal,
  steps: readonly Step[],
  { startedAt }: Intent,
): Promise<number> {
  const placed: string[] = [];
  const arrivals = steps.filter(
    (step) => step[0] === 'add' || step[0] === 'replace' || step[0] === 'overwrite',
  );
  await statEach(
    arrivals,
    (step) => step[1],
    (step, stat) =>
      stat?.ino === (step[0] === 'overwrite' ? step[4].ino : step[3]) && placed.push(step[1]),
  );
  const edited = new Set<string>();
  await walk(
    placed,
    {},
    ({ path, stat }) =>
      stat.type === 'file' &&
      mtimeMs(stat) > startedAt &&
      mtimeMs(stat) <= Date.now() &&
      edited.add(path),
  );
  await rescue(
    journal,
    'yours',
    [...edited].map((path) => [path, path]),
  );
  return edited.size;
}

/** An old version cannot go back when something new has taken its place. */
async function rescueStranded(journal: Journal, steps: readonly Step[]): Promise<number> {
  const stranded: [string, string][] = [];
  await statEach(
    steps.filter(strandedIn),
    (step) => strandedIn(step)?.[0] as string,
    (step, stat) => {
      const [slot, ino] = strandedIn(step) ?? [];
      if (stat?.ino === ino) stranded.push([slot as string, step[1]]);
    },
  );
  await rescue(journal, 'old', stranded);
  return stranded.length;
}

/** The files that came back have a new ctime, and are the versions that they were all the same. */
async function findReturned(steps: readonly Step[]): Promise<Restoration[]> {
  const restorations: Restoration[] = [];
  await statEach(
    steps.filter(displacedBy),
    (step) => step[1],
    (step, stat) => {
      const [version, stamp = ''] = displacedBy(step) ?? [];
      const isThatFile = stat && !isDirectory(stat) && versionOf(stat).join() === version?.join();
      if (isThatFile && stampOf(stat) !== stamp) restorations.push([stampOf(stat), stamp]);
    },
  );
  return restorations;
}

export const rescuedAt = (directory: string | undefined): string =>
  directory === undefined
    ? ''
    : `; files that could not stay in place are in ${quotePath(directory)}`;

/** Gives the directory that holds rescued files, if there are any. */
export async function rollBack(
  journal: Journal,
  afterCrash: boolean,
  { progress }: ProgressMonitor,
): Promise<string | undefined> {
  const intent = journal.intent();
  let rescued = 0;
  let unnoted: Restoration[] = [];
  if (intent) {
    const steps = (await journal.steps()).reverse();
    if (afterCrash) rescued += await rescueLaterWork(journal, steps, intent);
    await performEach(steps, backward, { progress, activity: 'Rolling back' });
    rescued += await rescueStranded(journal, steps);
    const returned = await findReturned(steps);
    await noteRestored(journal.store.at('restored'), returned).catch(() => (unnoted = returned));
    await perform(intent.touched.map(([path, time]) => optional(setMtime(path, time))));
    // The journal must outlast what it describes.
    const directories = intent.touched.map(([path]) => path);
    if (steps.length > 0)
      await new Flush()
        .add(directories)
        .addFilesystems([journal.directory, ...intent.holdings])
        .run();
  }
  await journal.abandon();
  // A rollback must get by on a full disk. Without the note, the next commit only takes those files for conflicts.
  await noteRestored(journal.store.at('restored'), unnoted).catch(() => {});
  return rescued > 0 ? journal.store.at('rescued', journal.id) : undefined;
}
