// Takes back the steps of a journal, however far they got.
import { constants, existsSync, mkdirSync } from 'node:fs';
import { isBelow, parentOf } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { perform, performEach, statAll, statEach } from '../../base/fs/batch.js';
import { Flush } from '../../base/fs/flush.js';
import { optional, setMtime } from '../../base/fs/operations.js';
import { isDirectory, stampOf } from '../../base/fs/stat.js';
import { denial } from '../../base/platform/user.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';
import { identityOf, type Restoration, tryToNoteRestored } from '../../conflict/restorations.js';
import { flatten } from '../../tree/renames.js';
import { readChanges } from '../../store/change-file.js';
import { DamagedFile } from '../../store/damage.js';
import { lastingHoldings } from '../../store/migrate.js';
import type { Changes } from '../../tree/stream.js';
import type { Intent } from './format.js';
import { Journal } from './journal.js';
import {
  findEditedInPlace,
  findInSlots,
  findLaterWork,
  isAmong,
  isOlderThan,
  type IsOurs,
  type OutOfPlace,
  rescue,
  rescueDirectory,
} from './rescue.js';
import {
  backward,
  closeAgain,
  displacementOf,
  type MoveIn,
  moveInOf,
  type Step,
  versionOf,
} from './steps.js';

/**
 * Without its staging directory, the steps on a filesystem would all seem not to have been taken.
 */
function checkReachable(intent: Intent, steps: readonly Step[]): void {
  const isUsed = (staging: string): boolean =>
    steps.some((step) =>
      isBelow(displacementOf(step)?.slot ?? moveInOf(step)?.from ?? '', staging),
    );
  const missing = lastingHoldings(intent).find(
    (staging) => !existsSync(raw(staging)) && isUsed(staging),
  );
  if (missing === undefined) return;
  throw new Error(`${quotePath(missing)} is missing; is its filesystem mounted?`);
}

/** New versions go back where they came from, even if that sandbox has been removed since. */
function remakeSourceDirectories(journal: Journal, moves: readonly MoveIn[]): void {
  for (const directory of new Set(moves.map(({ from }) => parentOf(from)))) {
    if (!isBelow(directory, journal.store.path)) continue;
    mkdirSync(raw(directory), { recursive: true, mode: 0o700 });
  }
}

/** The way back ignores failures, so what it has left undone is tried once more, to learn why. */
async function checkAllTakenBack(
  moves: readonly MoveIn[],
  inSlots: readonly OutOfPlace[],
): Promise<void> {
  const found = await statAll([
    ...moves.flatMap(({ path, from }) => [path, from]),
    ...inSlots.map(({ path }) => path),
  ]);
  const stillPlaced = moves.filter(
    ({ path, from, ino }) => found.get(path)?.ino === ino && found.get(from)?.ino !== ino,
  );
  const [first] = stillPlaced;
  if (first)
    throw new Error(`${quotePath(first.path)} cannot be taken away: ${whyNotMovable(first.path)}`);

  const vacant = inSlots.filter(({ path }) => !found.has(path));
  const parents = await statAll(vacant.map(({ path }) => parentOf(path)));
  const withParent = vacant.filter(({ path }) => isDirectory(parents.get(parentOf(path))));
  await perform(withParent.map(({ from, path }) => ['move', from, path]));
}

function whyNotMovable(path: string): string {
  const code = denial(parentOf(path), constants.W_OK | constants.X_OK);
  return code === undefined
    ? 'it is immutable, in use or a mount point'
    : `its directory cannot be written to (${code})`;
}

/** The files that came back have a new ctime, though they are the same versions as before. */
async function findRestorations(steps: readonly Step[]): Promise<Restoration[]> {
  const restorations: Restoration[] = [];
  const displaced = steps.flatMap((step) => displacementOf(step) ?? []);
  await statEach(
    displaced,
    ({ path }) => path,
    ({ version, stamp }, stat) => {
      if (!stat || isDirectory(stat) || stampOf(stat) === stamp) return;
      const isThatVersion = versionOf(stat, 'without ctime').every(
        (value, index) => value === version[index],
      );
      if (isThatVersion) restorations.push([stampOf(stat), stamp]);
    },
  );
  const remade = steps.filter((step) => step[0] === 'rmdir');
  await statEach(
    remade,
    ([, path]) => path,
    ([, , old], stat) => {
      if (stat && stat.ino !== old.ino) restorations.push([identityOf(stat), identityOf(old)]);
    },
  );
  return restorations;
}

/** After a crash, the changes are read from the sandbox or record, which is still there. */
async function recogniser({ list, startedAt }: Intent): Promise<IsOurs> {
  if (list === undefined) return isOlderThan(startedAt);
  try {
    const { changes } = await readChanges(list, parentOf(list));
    // A renamed directory may have been copied, with all that it holds.
    return isAmong(changes.concat(await flatten(changes)));
  } catch (error) {
    if (!(error instanceof DamagedFile)) throw error;
    return isOlderThan(startedAt);
  }
}

export interface RollbackOptions extends Pick<ProgressMonitor, 'progress'> {
  /** What the commit was making. Undefined after a crash. */
  changes?: Changes;
}

async function takeStepsBack(
  journal: Journal,
  intent: Intent,
  steps: readonly Step[],
  { changes, progress }: RollbackOptions,
): Promise<void> {
  checkReachable(intent, steps);
  const moves = steps.flatMap((step) => moveInOf(step) ?? []);
  if (!changes) {
    remakeSourceDirectories(journal, moves);
    await rescue(journal, 'yours', await findEditedInPlace(steps));
  }
  await performEach(steps.toReversed(), backward, { progress, activity: 'Rolling back' });
  await checkAllTakenBack(moves, await findInSlots(steps));
  await performEach(steps, closeAgain);

  // What is still in a slot has found its place taken, or its directory gone.
  const stranded = await findInSlots(steps);
  await rescue(journal, 'old', stranded);
  const strandedAt = new Set(stranded.map(({ from }) => from));
  const returned = moves.filter(({ from }) => !strandedAt.has(from));
  const isOurs = changes ? isAmong(changes) : await recogniser(intent);
  await rescue(journal, 'yours', await findLaterWork(returned, isOurs));
}

export const rescuedAt = (directory: string | undefined): string =>
  directory === undefined
    ? ''
    : `; files that could not stay in place are in ${quotePath(directory)}`;

/** Gives the directory that holds rescued files, if there are any. Throws if it cannot finish. */
export async function rollBack(
  journal: Journal,
  options: RollbackOptions,
): Promise<string | undefined> {
  const intent = journal.intent();
  if (!intent) {
    await journal.abandon();
    return undefined;
  }
  const steps = await journal.steps();
  if (steps.length > 0) await takeStepsBack(journal, intent, steps, options);

  // Noted at once, in case we are killed. On a full disk, only `abandon` makes the room for that.
  const restorations = await findRestorations(steps);
  const isNoted = await tryToNoteRestored(journal.store.at('restored'), restorations);
  await perform(intent.touched.map(([path, time]) => optional(setMtime(path, time))));
  if (steps.length > 0) {
    // The journal must outlast what it describes.
    const directories = intent.touched.map(([path]) => path);
    await new Flush()
      .add(directories)
      .addFilesystems([journal.directory, ...intent.holdings])
      .run();
  }
  await journal.abandon();
  if (!isNoted) await tryToNoteRestored(journal.store.at('restored'), restorations);

  // An earlier try may have done the rescuing.
  return existsSync(raw(rescueDirectory(journal))) ? rescueDirectory(journal) : undefined;
}
