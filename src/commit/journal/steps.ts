// The steps of a commit, as the journal holds them, and the file operations that take each one and
// take it back. The way back does not need to know whether a step was taken: it acts only where it
// finds the very inode that the step put there.
import {
  type Action,
  onlyIf,
  type Operation,
  optional,
  setAllAttributes,
  setAttributes,
  setMtime,
} from '../../base/fs/operations.js';
import {
  FLAGS,
  hasFlag,
  isClosed,
  isDirectory,
  openMode,
  sameMtime,
  stampOf,
  type Stat,
  type Time,
} from '../../base/fs/stat.js';
import { isWindows } from '../../base/platform/index.js';
import { isMine } from '../../base/platform/user.js';

type Inode = Stat['ino'];

/** What a step expects to find. It has a ctime where the commit itself does not move that. */
export type ExpectedVersion =
  | [ino: Inode]
  | [ino: Inode, size: number, mtime: number, mtimeNs: number]
  | [ino: Inode, size: number, mtime: number, mtimeNs: number, ctime: number, ctimeNs: number];

/** A `slot` is where the old version waits until the commit ends. `from` holds the new one. */
export type Step =
  | [kind: 'remove', path: string, slot: string, old: ExpectedVersion, stamp: string]
  | [kind: 'rmdir', path: string, old: Stat]
  | [kind: 'add', path: string, from: string, ino: Inode]
  | [
      kind: 'replace',
      path: string,
      from: string,
      ino: Inode,
      slot: string,
      old: ExpectedVersion,
      stamp: string,
    ]
  | [kind: 'overwrite', path: string, from: string, slot: string, old: Stat, next: Stat]
  | [kind: 'attributes', path: string, old: Stat, next: Stat]
  /** Gives a new version, which arrived open to its owner, its true mode and time. */
  | [kind: 'seal', path: string, ino: Inode, next: Stat];

/** For `expect`: the path must exist, as whatever inode. */
const ANY_INODE = '';
const OWNER_WRITES = 0o200;
const SETUID_AND_SETGID = 0o6000;

/** Checked at the last moment, for an edit that came after the check for conflicts. */
export function versionOf(stat: Stat, ctime: 'with ctime' | 'without ctime'): ExpectedVersion {
  if (isDirectory(stat)) return [stat.ino];
  if (ctime === 'without ctime') return [stat.ino, stat.size, stat.mtime, stat.mtimeNs];
  return [stat.ino, stat.size, stat.mtime, stat.mtimeNs, stat.ctime, stat.ctimeNs];
}

/**
 * Only a file's owner may set its mtime to a given time. For another user's file, which the command
 * may still have written to, a failure is ignored.
 */
function setMtimeIfMine(path: string, owner: Stat, time: Time): Operation {
  return isMine(owner) || isWindows ? setMtime(path, time) : optional(setMtime(path, time));
}

function changeMetadata(path: string, old: Stat, next: Stat): Operation[] {
  const time = sameMtime(old, next) ? [] : [setMtimeIfMine(path, old, next)];
  return [...time, ...setAttributes(path, old, next)];
}

/** An append-only file is opened for that time, which only root may do. */
function whileOpen(path: string, old: Stat, operations: Operation[]): Operation[] {
  if (!hasFlag(old, 'a')) return operations;
  return [['chflags', path, 0, FLAGS.a], ...operations, ['chflags', path, FLAGS.a, 0]];
}

/** Writing needs write permission, and clears setuid and file capabilities. */
function rewrite(path: string, from: string, old: Stat, next: Stat): Operation[] {
  const mode = (old.mode | OWNER_WRITES) & ~SETUID_AND_SETGID;
  const written: Stat = { ...old, mode, xattrs: { ...old.xattrs } };
  delete written.xattrs?.['security.capability'];
  const makeWritable = mode === old.mode ? [] : [optional(['chmod', path, mode])];
  return [
    ...makeWritable,
    ['overwrite', from, path],
    setMtimeIfMine(path, old, next),
    ...setAttributes(path, written, next),
  ];
}

/** With `force`, a file that was edited a moment ago is displaced all the same. */
export function forward(step: Step, force: boolean): Operation[] {
  const path = step[1];
  const expect = (version: ExpectedVersion): Action =>
    force ? ['expect', path, version[0]] : ['expect', path, ...version];
  switch (step[0]) {
    case 'remove':
      return [expect(step[3]), ['move', path, step[2]]];
    case 'rmdir':
      return [['rmdir', path]];
    case 'add':
      return [['move', step[2], path]];
    case 'replace': {
      const [, , from, , slot, old] = step;
      const toSlot: Action[] = from === slot ? [] : [['move', from, slot]];
      return [...toSlot, expect(old), ['exchange', slot, path]];
    }
    case 'overwrite': {
      const [, , from, slot, old, next] = step;
      const draft = `${slot}.part`;
      return [
        ['copy', path, draft],
        ['fsync', draft],
        // After the backup, so that no edit can fall between the two.
        expect(versionOf(old, 'without ctime')),
        ['move', draft, slot],
        ...whileOpen(path, old, rewrite(path, from, old, next)),
      ];
    }
    case 'attributes':
      return [
        ['expect', path, step[2].ino],
        ...whileOpen(path, step[2], changeMetadata(path, step[2], step[3])),
      ];
    case 'seal': {
      const [, , ino, next] = step;
      const close: Action[] = isClosed(next) ? [['chmod', path, next.mode]] : [];
      return [['expect', path, ino], setMtimeIfMine(path, next, next), ...close];
    }
  }
}

const isAction = (operation: Operation): operation is Action => !/^[?!]|^end$/.test(operation[0]);

/** The way back goes as far as it can. rollback.ts then looks whether all is back. */
const allOptional = (operations: Operation[]): Operation[] =>
  operations.map((operation) => (isAction(operation) ? optional(operation) : operation));

/** A move back never replaces anything. What it has to leave in a slot is rescued from there. */
export function backward(step: Step): Operation[] {
  const path = step[1];
  switch (step[0]) {
    case 'remove':
      return [optional(['move', step[2], path])];
    case 'rmdir': {
      // It has still to be filled: see `closeAgain`.
      const old = { ...step[2], mode: openMode(step[2]) };
      return onlyIf(
        ['mkdir', path],
        allOptional([setMtime(path, old), ...setAllAttributes(path, old)]),
      );
    }
    case 'add':
      return onlyIf(['expect', path, step[3]], [optional(['move', path, step[2]])]);
    case 'replace': {
      const [, , from, ino, slot] = step;
      // An exchange that was made of three renames may have stopped after the first or the second.
      const spare = `${slot}.swap`;
      const fromSpare = [optional(['move', spare, path]), optional(['move', spare, slot])];
      return [
        ...onlyIf(['expect', spare, ANY_INODE], fromSpare),
        ...onlyIf(['expect', path, ino], [optional(['exchange', slot, path])]),
        ...(from === slot ? [] : onlyIf(['expect', slot, ino], [optional(['move', slot, from])])),
      ];
    }
    case 'overwrite': {
      const [, , , slot, old, next] = step;
      const restore = whileOpen(path, old, rewrite(path, slot, { ...next, ino: old.ino }, old));
      return onlyIf(['expect', slot, ANY_INODE], [...restore, ['remove', slot]]);
    }
    case 'attributes':
      return onlyIf(
        ['expect', path, step[2].ino],
        allOptional(whileOpen(path, step[2], changeMetadata(path, step[3], step[2]))),
      );
    case 'seal': {
      const [, , ino, next] = step;
      return isClosed(next)
        ? onlyIf(['expect', path, ino], [optional(['chmod', path, openMode(next)])])
        : [];
    }
  }
}

/** When all steps are taken back, a directory that had to be made again gets its true mode. */
export function closeAgain(step: Step): Operation[] {
  return step[0] === 'rmdir' && isClosed(step[2])
    ? [optional(['chmod', step[1], step[2].mode])]
    : [];
}

/** A new version that a step moves onto the host. */
export interface MoveIn {
  path: string;
  from: string;
  ino: Inode;
}

export function moveInOf(step: Step): MoveIn | undefined {
  if (step[0] !== 'add' && step[0] !== 'replace') return undefined;
  return { path: step[1], from: step[2], ino: step[3] };
}

/** An old version that a step displaces or alters. */
export interface Displacement {
  path: string;
  /** Undefined if it stays where it is. */
  slot: string | undefined;
  version: ExpectedVersion;
  stamp: string;
}

export function displacementOf(step: Step): Displacement | undefined {
  const path = step[1];
  const inPlace = (old: Stat): Displacement => ({
    path,
    slot: undefined,
    version: versionOf(old, 'without ctime'),
    stamp: stampOf(old),
  });
  switch (step[0]) {
    case 'remove':
      return { path, slot: step[2], version: step[3], stamp: step[4] };
    case 'replace':
      return { path, slot: step[4], version: step[5], stamp: step[6] };
    case 'overwrite':
      return inPlace(step[4]);
    case 'attributes':
      return inPlace(step[2]);
    default:
      return undefined;
  }
}
