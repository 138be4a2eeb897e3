// Looks at the machine, and works out all that one run needs: what to mount, and what to put into the layers.
import { release } from 'node:os';
import { WhatifError } from '../../base/errors.js';
import { childOf, isWithinAny, nearestKey } from '../../base/paths.js';
import { type ChangeSet, originOf } from '../../changes/model.js';
import { statAll } from '../../fs/batch.js';
import { projectOf } from '../../fs/project.js';
import type { Field } from '../../helper/locate.js';
import type { MountTable } from '../../platform/mounts.js';
import { quotePath } from '../../text/quote.js';
import { counted } from '../../text/units.js';
import type { Job } from '../backend.js';
import { isOlder } from './advice.js';
import { ETIMEDOUT, probeMounts, RealHost } from './host.js';
import { instructionsFor, type Privilege } from './instructions.js';
import { Layers, unlikelyLayers } from './layers.js';
import { isRemote, type Part, planLayout } from './layout.js';
import { withoutImpossibleRenames } from './replay.js';
import { findPins, findStrays, namedPaths, type Strays, usualDirectories } from './strays.js';

export interface Survey extends Strays {
  layers: Layers;
  /** The roots of the layers that lie on a tmpfs. */
  inMemory: Set<string>;
  instructions: Field[][];
  earlier: ChangeSet;
  hidden: string[];
  excluded: string[];
  notes: string[];
}

const standInsOf = (parts: readonly Part[]): (Part & { kind: 'stand-in' })[] =>
  parts.filter((part) => part.kind === 'stand-in');

function sizeNotes([first, ...more]: readonly string[]): string[] {
  if (first === undefined) return [];
  return [
    `${quotePath(first)}${more.length > 0 ? ` and ${counted(more.length, 'more file')}` : ''} could not be changed: too large to copy for each run`,
  ];
}

/** Without `hasDisk`, no layer can lie in the store. */
export async function survey(
  job: Job,
  helper: string,
  privilege: Privilege,
  mounts: MountTable,
  hasDisk: boolean,
): Promise<Survey> {
  const { command, controls } = job;
  const privileged = privilege === 'root';
  const hidden = [...job.own, ...controls.hidden].filter(
    (path, _, all) => !all.some((other) => other !== path && isWithinAny(path, [other])),
  );
  const remote = [...mounts.values()].filter(
    (mount) => isRemote(mount) && !isWithinAny(mount.path, hidden),
  );
  const failures = await probeMounts(
    helper,
    remote.map(({ path }) => path),
  );
  const unusable = [...failures.keys()];
  const stuck = nearestKey(command.cwd, failures);
  if (stuck !== undefined)
    throw new WhatifError(
      'NO_SANDBOX',
      `the filesystem at ${quotePath(stuck)} refuses us or does not answer`,
      { hint: 'Run the command from another directory.' },
    );

  const earlier = await withoutImpossibleRenames(job.earlier, privileged, mounts);
  const project = projectOf(command.cwd);
  const host = new RealHost(project);
  const [usual, named] = privileged
    ? [[], []]
    : [usualDirectories(command, unusable), namedPaths(command, unusable)];
  const displaced = new Set(
    privileged
      ? []
      : earlier.changes
          .filter(({ kind, after }) => kind !== 'metadata' || after?.type !== 'directory')
          .map(({ path }) => path),
  );
  const parts = planLayout(mounts, host, {
    privileged,
    cwd: command.cwd,
    hidden,
    unusable,
    wanted: [...usual, ...named, ...controls.shared],
    displaced,
  });
  const layers = new Layers(parts);

  const excluded = [...hidden, ...controls.shared, ...unusable];
  const isLayered = (path: string): boolean =>
    layers.placeOf(path) !== undefined && !isWithinAny(path, excluded);
  const searched = parts
    .filter(
      (part) =>
        part.kind === 'overlay' && part.writable && mounts.has(part.path) && !isRemote(part.mount),
    )
    .map(({ path }) => path);
  const strays = privileged
    ? { directories: [], copies: [] }
    : await findStrays({ project, usual, named, mounts: searched, isLayered }, host);
  const copies = new Set([
    ...strays.copies,
    ...standInsOf(parts).flatMap((part) => part.copies),
    ...parts.filter(({ kind }) => kind === 'copy').map(({ path }) => path),
  ]);

  const symlinks = standInsOf(parts).flatMap(({ path, entries }) =>
    entries.filter(({ type }) => type === 'symlink').map(({ name }) => childOf(path, name)),
  );
  const stat = await statAll([
    ...standInsOf(parts).map(({ path }) => path),
    ...symlinks,
    ...controls.shared,
    ...strays.directories,
  ]);
  const pinned = (await findPins(stat)).filter((path) => isLayered(path) && !displaced.has(path));
  const required = ['/', layers.rootOf(command.cwd) ?? '/'];
  const likely = (): string[] => [
    '/',
    '/usr',
    '/var',
    ...usualDirectories(command, unusable),
    ...namedPaths(command, unusable),
    ...earlier.changes.flatMap((change) => [change.path, originOf(change)]),
  ];
  // Before Linux 6.6, a tmpfs lacks the attributes that a user's overlay needs.
  const inMemory = !hasDisk
    ? new Set(layers.roots())
    : privileged || !isOlder(release(), [6, 6])
      ? unlikelyLayers(layers, likely)
      : new Set<string>();
  const instructions = instructionsFor(parts, {
    privilege,
    inMemory,
    required,
    stat,
    pinned,
    shared: controls.shared,
    hidden,
  });
  const silent = unusable.filter((path) => failures.get(path) === ETIMEDOUT);
  const notes = [
    ...silent.map(
      (path) => `${quotePath(path)} was left out, since its filesystem does not answer`,
    ),
    ...sizeNotes(host.tooLarge),
  ];
  return {
    layers,
    inMemory,
    instructions,
    earlier,
    hidden,
    excluded,
    notes,
    directories: strays.directories,
    copies: [...copies],
  };
}
