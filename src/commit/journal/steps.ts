// The steps of a commit, as the journal holds them. Each can be taken back without knowing whether it was taken:
// the way back acts only where it finds the very inode that the step put there.
import {
  type Action,
  onlyIf,
  type Operation,
  optional,
  setAttributes,
  setMtime,
} from '../../fs/operations.js';
import { isDirectory, openMode, sameMtime, stampOf, type Stat } from '../../fs/stat.js';

type Inode = Stat['ino'];
export type Version = [ino: Inode] | [ino: Inode, size: number, mtime: number, mtimeNs: number];

export type Step =
  | [kind: 'remove', path: string, slot: string, old: Version, stamp: string]
  | [kind: 'rmdir', path: string, old: Stat]
  | [kind: 'add', path: string, from: string, ino: Inode]
  | [
      kind: 'replace',
      path: string,
      from: string,
      ino: Inode,
      slot: string,
      old: Version,
      stamp: string,
    ]
  | [kind: 'overwrite', path: string, from: string, slot: string, old: Stat, next: Stat]
  | [kind: 'attributes', path: string, old: Stat, next: Stat];

/** Checked at the last moment, for an edit that came after the check for conflicts. */
export const versionOf = (stat: Stat): Version =>
  isDirectory(stat) ? [stat.ino] : [stat.ino, stat.size, stat.mtime, stat.mtimeNs];

function become(path: string, old: Stat, next: Stat): Operation[] {
  // Only the owner may name a time, though a command that may write to the file has changed it all the same.
  const time =
    old.uid === process.geteuid?.() || process.geteuid?.() === 0
      ? setMtime(path, next)
      : optional(setMtime(path, next));
  return [...(sameMtime(old, next) ? [] : [time]), ...setAttributes(path, old, next)];
}

// Writing clears setuid and file capabilities, and needs write permission, which the owner can lend themself.
function rewrite(path: string, from: string, old: Stat, next: Stat): Operation[] {
  const writable = {
    ...old,
    mode: (old.mode | 0o200) & ~0o6000,
    xattrs: { ...old.xattrs },
    mtime: NaN,
  };
  delete writable.xattrs['security.capability'];
  const lend = writable.mode === old.mode ? [] : [optional(['chmod', path, writable.mode])];
  return [...lend, ['overwrite', from, path], ...become(path, writable, next)];
}

export function forward(step: Step): Operation[] {
  const path = step[1];
  switch (step[0]) {
    case 'remove':
      return [
        ['expect', path, ...step[3]],
        ['move', path, step[2]],
      ];
    case 'rmdir':
      return [['rmdir', path]];
    case 'add':
      return [['move', step[2], path]];
    case 'attributes':
      return [['expect', path, step[2].ino], ...become(path, step[2], step[3])];
    case 'replace': {
      const [, , from, , slot, old] = step;
      return [
        ...(from === slot ? [] : [['move', from, slot] as Action]),
        ['expect', path, ...old],
        ['exchange', slot, path],
      ];
    }
    case 'overwrite': {
      const [, , from, slot, old, next] = step;
      const backUp: Action[] = [
        ['copy', path, `${slot}.part`],
        ['fsync', `${slot}.part`],
        ['move', `${slot}.part`, slot],
      ];
      return [['expect', path, ...versionOf(old)], ...backUp, ...rewrite(path, from, old, next)];
    }
  }
}

const tolerant = (operations: Operation[]): Operation[] =>
  operations.map((operation) =>
    /^[?!]/.test(operation[0]) ? operation : optional(operation as Action),
  );

/** A move back never replaces anything. What it has to leave in a slot is found by `strandedIn`. */
export function backward(step: Step): Operation[] {
  const path = step[1];
  switch (step[0]) {
    case 'remove':
      return [optional(['move', step[2], path])];
    case 'add':
      return onlyIf(['expect', path, step[3]], [optional(['move', path, step[2]])]);
    case 'attributes':
      return onlyIf(['expect', path, step[2].ino], tolerant(become(path, step[3], step[2])));
    case 'rmdir':
      return onlyIf(
        ['mkdir', path],
        tolerant(
          become(
            path,
            { ...step[2], mode: -1, uid: -1, gid: -1, xattrs: {}, mtime: NaN },
            { ...step[2], mode: openMode(step[2]) },
          ),
        ),
      );
    case 'replace': {
      const [, , from, ino, slot] = step;
      const spare = `${slot}.swap`;
      return [
        // An exchange that was made of three renames may have stopped after the first or the second.
        ...onlyIf(
          ['expect', spare, ''],
          [optional(['move', spare, path]), optional(['move', spare, slot])],
        ),
        ...onlyIf(['expect', path, ino], [optional(['exchange', slot, path])]),
        ...(from === slot ? [] : onlyIf(['expect', slot, ino], [['move', slot, from]])),
      ];
    }
    case 'overwrite': {
      const [, , , slot, old, next] = step;
      return onlyIf(
        ['expect', slot, ''],
        [...rewrite(path, slot, { ...next, ino: old.ino }, old), ['remove', slot]],
      );
    }
  }
}

/** The slot in which a step puts an old version, and that version's inode. */
export function strandedIn(step: Step): [slot: string, ino: Inode] | undefined {
  if (step[0] === 'remove') return [step[2], step[3][0]];
  return step[0] === 'replace' ? [step[4], step[5][0]] : undefined;
}

/** The version that a step displaces or alters, and the stamp that it had. */
export function displacedBy(step: Step): [version: Version, stamp: string] | undefined {
  switch (step[0]) {
    case 'remove':
      return [step[3], step[4]];
    case 'replace':
      return [step[5], step[6]];
    case 'overwrite':
      return [versionOf(step[4]), stampOf(step[4])];
    case 'attributes':
      return [versionOf(step[2]), stampOf(step[2])];
    default:
      return undefined;
  }
}
