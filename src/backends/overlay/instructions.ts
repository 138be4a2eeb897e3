// Turns a layout into the instructions of native/overlay/mounts.c. Relative paths are in the run's directory.
import { constants } from 'node:fs';
import { ancestorsOf, childOf, isBelow, isWithin } from '../../base/paths.js';
import type { FileType, Stat } from '../../fs/stat.js';
import type { Field } from '../../helper/locate.js';
import { layerName, type Part } from './layout.js';

const { S_IFDIR, S_IFREG, S_IFIFO, S_IFSOCK } = constants;
const FLAGS: Record<string, number> = { nosuid: 2, noexec: 8 };
const PLACEHOLDERS: Partial<Record<FileType, number>> = {
  directory: S_IFDIR,
  file: S_IFREG,
  fifo: S_IFIFO | 0o600,
  socket: S_IFSOCK | 0o600,
};

// metacopy would leave the layer with files that have no data. volatile comes last, for the helper to drop on old kernels.
const OPTIONS = {
  root: 'redirect_dir=on,index=on,metacopy=off,xino=off,volatile',
  user: 'userxattr,volatile',
};
const READ_ONLY_OPTIONS = { root: 'xino=off', user: 'userxattr' };
export const MARKS = { root: 'trusted.overlay.', user: 'user.overlay.' };

export type Privilege = keyof typeof OPTIONS;

export interface Details {
  privilege: Privilege;
  /** The parts whose layers lie on the stage's tmpfs. */
  inMemory: ReadonlySet<string>;
  /** The overlays at these paths must work, or the command does not run. */
  required: readonly string[];
  /** For stand-ins, their symlinks, and shared paths. */
  stat: ReadonlyMap<string, Stat>;
  /** Other users' files in sticky directories, which the command must not be able to remove. */
  pinned: readonly string[];
  shared: readonly string[];
  hidden: readonly string[];
}

const inside = (path: string): string => `stage/root${path}`;

/** A directory with the names of the host's, for other mounts to cover. One that stays uncovered is closed to us. */
function skeleton(part: Part & { kind: 'stand-in' }, at: string, { stat }: Details): Field[][] {
  const entries = part.entries.map(({ name, type }): Field[] => {
    const target = stat.get(childOf(part.path, name))?.target;
    return target === undefined
      ? ['create', childOf(at, name), PLACEHOLDERS[type] ?? S_IFREG]
      : ['symlink', childOf(at, name), target];
  });
  return [['create', at, S_IFDIR | 0o500 | (stat.get(part.path)?.mode ?? 0o755)], ...entries];
}

function mountPart(part: Part, index: number, details: Details): Field[][] {
  const { path } = part;
  const target = inside(path);
  const layer = (details.inMemory.has(path) ? 'stage/' : '') + layerName(index);
  if (part.kind === 'copy') return [['bind', target, layer]];
  if (part.kind === 'expose') return [['expose', target, path, part.recursive]];
  if (part.kind !== 'overlay' && part.kind !== 'stand-in') return [[part.kind, target]];

  const { mount, writable } = part;
  const flags = mount.options.reduce((sum, option) => sum | (FLAGS[option] ?? 0), 0);
  const overlay = (lower: string, seam: boolean, required: boolean): Field[] => [
    'overlay',
    target,
    lower,
    writable ? layer : '',
    (writable ? OPTIONS : READ_ONLY_OPTIONS)[details.privilege],
    flags,
    mount.id + 2,
    seam,
    required,
  ];
  if (part.kind === 'overlay') return [overlay(path, part.seam, details.required.includes(path))];
  const at = `stage/${index}.names`;
  return [
    ...skeleton(part, at, details),
    ...(writable
      ? [overlay(at, false, true)]
      : [
          ['bind', target, at],
          ['seal', target],
        ]),
  ];
}

/** The sandbox's own /dev has no place yet for what is shared from the host's. */
function share(path: string, { stat }: Details): Field[][] {
  const parents = [...ancestorsOf(path)].filter((above) => isBelow(above, '/dev')).reverse();
  const place = [
    ...parents.map((above): Field[] => ['create', inside(above), S_IFDIR | 0o755]),
    ['create', inside(path), stat.get(path)?.type === 'directory' ? S_IFDIR : S_IFREG],
  ];
  return [...(isWithin(path, '/dev') ? place : []), ['bind', inside(path), path]];
}

export function instructionsFor(parts: readonly Part[], details: Details): Field[][] {
  return [
    ['create', 'stage/root', S_IFDIR | 0o755],
    ['create', 'stage/empty', S_IFDIR | 0o555],
    ['create', 'stage/blank', S_IFREG | 0o444],
    ...parts.flatMap((part, index) => mountPart(part, index, details)),
    ...details.pinned.map((path) => ['pin', inside(path)]),
    ...details.shared.flatMap((path) => share(path, details)),
    // A whiteout has removed each of these already, except where no layer could be had.
    ...details.hidden.map((path) => ['cover', inside(path)]),
  ];
}
