// Turns a layout into the instructions that native/overlay/plan.c follows. Relative paths are in
// the run's directory, where the helper has mounted a tmpfs at "stage".
import { constants } from 'node:fs';
import { ancestorsOf, childOf, isBelow, isWithin } from '../../base/paths.js';
import type { FileType, Stat } from '../../base/fs/stat.js';
import type { MountInstruction } from '../../base/helper/protocol.js';
import type { Root } from '../backend.js';
import { selinuxInstructions } from '../selinux/overlay.js';
import { layerName, type OverlayPart, type Part, type StandInPart } from './parts.js';
import type { Privilege } from './privilege.js';

const { S_IFDIR, S_IFREG, S_IFIFO, S_IFSOCK } = constants;

/** The host's mount options that an overlay keeps, with their MS_ flags. */
const KEPT_FLAGS: Record<string, number> = { nosuid: 2, noexec: 8 };

const PLACEHOLDER_MODES: Partial<Record<FileType, number>> = {
  directory: S_IFDIR,
  fifo: S_IFIFO | 0o600,
  socket: S_IFSOCK | 0o600,
};

// volatile comes last, for the helper to drop on old kernels.
const WRITABLE_OPTIONS: Record<Privilege, string> = {
  root: 'redirect_dir=on,index=on,metacopy=off,volatile',
  user: 'userxattr,volatile',
};
const READ_ONLY_OPTIONS: Record<Privilege, string> = { root: '', user: 'userxattr' };

const NEW_ROOT = 'stage/root';

export interface FrozenMount extends Root {
  isReadOnly: boolean;
}

export interface MountDetails {
  privilege: Privilege;
  /** The roots of the layers that lie outside the store. */
  transient: ReadonlySet<string>;
  /** The directory that holds those. Undefined for the stage. */
  scratch: string | undefined;
  /** The overlays at these paths must work, or the command does not run. */
  required: readonly string[];
  /** For stand-ins, their symlinks, and shared paths. */
  stats: ReadonlyMap<string, Stat>;
  /** Other users' files in sticky directories, which the command must not be able to remove. */
  pinned: readonly string[];
  /** Whether the overlay at this path has its layer on another filesystem than the host's files. */
  isApart?: (path: string) => boolean;
  /** Files of root's that the command must see as the user's. */
  owned?: readonly string[];
  /** Directories of root's that start empty, and whose content ends with the run. */
  emptied?: readonly string[];
  frozen?: readonly FrozenMount[];
  /** See stubs.ts. */
  hasStubs?: boolean;
  shared: readonly string[];
  hidden: readonly string[];
}

export const inside = (path: string): string => `${NEW_ROOT}${path}`;

/** For a path that the helper complains of. */
export const hostPathOf = (path: string): string =>
  path.startsWith(`${NEW_ROOT}/`) ? path.slice(NEW_ROOT.length) : path;

const create = (target: string, mode: number): MountInstruction => ({
  name: 'create',
  target,
  mode,
});

function layerPath(part: Part, index: number, { transient, scratch }: MountDetails): string {
  if (!transient.has(part.path)) return layerName(index);
  return `${scratch === undefined ? 'stage' : 'stage/scratch'}/${layerName(index)}`;
}

function overlay(
  part: OverlayPart | StandInPart,
  lower: string,
  layer: string,
  { privilege, required, isApart, hasStubs }: MountDetails,
): MountInstruction {
  const { mount, writable, path } = part;
  const usual = (writable ? WRITABLE_OPTIONS : READ_ONLY_OPTIONS)[privilege];
  // The comma leaves the helper room to turn it off again, where it cannot be had.
  const options = hasStubs ? usual.replace('metacopy=off', 'metacopy=on,') : usual;
  return {
    name: 'overlay',
    target: inside(path),
    lower,
    layer: writable ? layer : undefined,
    options,
    flags: mount.options.reduce((flags, option) => flags | (KEPT_FLAGS[option] ?? 0), 0),
    // A volume must be above 0, and the implied root mount of a chroot has the id -1.
    volume: mount.id + 2,
    split: part.kind === 'overlay' && part.isSplit,
    required: part.kind === 'stand-in' || required.includes(path),
    // Otherwise files have another device number than their directory, and `du -x` leaves them out.
    xino: !writable || part.kind === 'stand-in' || (isApart?.(path) ?? false),
  };
}

/**
 * A directory with the names that the host's has, for other mounts to cover. A placeholder has
 * mode 000, since one that stays uncovered stands for something that is closed to us.
 */
function placeholders(part: StandInPart, at: string, { stats }: MountDetails): MountInstruction[] {
  const entries = part.entries.map(({ name, type }): MountInstruction => {
    const target = childOf(at, name);
    const text = stats.get(childOf(part.path, name))?.target;
    if (text !== undefined) return { name: 'symlink', target, text };
    return create(target, PLACEHOLDER_MODES[type] ?? S_IFREG);
  });
  const mode = stats.get(part.path)?.mode ?? 0o755;
  return [create(at, S_IFDIR | 0o500 | mode), ...entries];
}

function mountStandIn(part: StandInPart, index: number, details: MountDetails): MountInstruction[] {
  const source = `stage/${index}.names`;
  const target = inside(part.path);
  const made = placeholders(part, source, details);
  if (!part.writable) return [...made, { name: 'bind', target, source }, { name: 'seal', target }];
  return [...made, overlay(part, source, layerPath(part, index, details), details)];
}

function mountPart(part: Part, index: number, details: MountDetails): MountInstruction[] {
  const target = inside(part.path);
  switch (part.kind) {
    case 'overlay':
      return [overlay(part, part.path, layerPath(part, index, details), details)];
    case 'stand-in':
      return mountStandIn(part, index, details);
    case 'copy':
      return [{ name: 'bind', target, source: layerPath(part, index, details) }];
    case 'expose':
      return [{ name: 'expose', target, source: part.path, recursive: part.recursive }];
    case 'cover':
    case 'bar':
      return [{ name: part.kind, target }];
    case 'proc':
    case 'dev':
      return [{ name: 'move', target, source: `stage/${part.kind}` }];
  }
}

function mountFrozen({ path, directory, isReadOnly }: FrozenMount): MountInstruction[] {
  const target = inside(path);
  const graft: MountInstruction = { name: 'graft', target, source: directory };
  return isReadOnly ? [graft, { name: 'seal', target }] : [graft];
}

function share(path: string, { stats }: MountDetails): MountInstruction[] {
  const bind: MountInstruction = { name: 'bind', target: inside(path), source: path };
  if (!isWithin(path, '/dev')) return [bind];
  // The sandbox's own /dev has no place yet for what is shared from the host's.
  const parents = [...ancestorsOf(path)].filter((above) => isBelow(above, '/dev')).reverse();
  return [
    ...parents.map((parent) => create(inside(parent), S_IFDIR | 0o755)),
    create(inside(path), stats.get(path)?.type === 'directory' ? S_IFDIR : S_IFREG),
    bind,
  ];
}

function emptyDirectory(path: string, index: number): MountInstruction[] {
  const source = `stage/emptied-${index}`;
  return [create(source, S_IFDIR | 0o700), { name: 'bind', target: inside(path), source }];
}

function prepareStage({ scratch }: MountDetails): MountInstruction[] {
  const instructions = [
    create(NEW_ROOT, S_IFDIR | 0o755),
    // What the instruction "cover" mounts over a directory, and over anything else.
    create('stage/empty', S_IFDIR | 0o555),
    create('stage/blank', S_IFREG | 0o444),
  ];
  // Through a symlink, the directory's name needs no escaping in mount options.
  if (scratch !== undefined) {
    instructions.push({ name: 'symlink', target: 'stage/scratch', text: scratch });
  }
  return instructions;
}

export function instructionsFor(parts: readonly Part[], details: MountDetails): MountInstruction[] {
  return [
    ...prepareStage(details),
    ...parts.flatMap((part, index) => mountPart(part, index, details)),
    ...(details.frozen ?? []).flatMap(mountFrozen),
    ...selinuxInstructions(inside, details.hidden),
    ...details.pinned.map((path): MountInstruction => ({ name: 'pin', target: inside(path) })),
    ...(details.owned ?? []).map((path): MountInstruction => ({
      name: 'own',
      target: inside(path),
    })),
    ...(details.emptied ?? []).flatMap(emptyDirectory),
    ...details.shared.flatMap((path) => share(path, details)),
    ...parts
      .flatMap((part) => (part.kind === 'stand-in' ? (part.deferred ?? []) : []))
      .map((path): MountInstruction => ({ name: 'track', target: inside(path), kind: 'deferred' })),
    // A whiteout has removed each of these already, except where no layer could be had.
    ...details.hidden.map((path): MountInstruction => ({ name: 'cover', target: inside(path) })),
  ];
}
