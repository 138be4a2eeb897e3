// What the files of a journal hold, and the checks of that when they are read.
import type { Time } from '../../base/fs/stat.js';
import { DamagedFile } from '../../store/damage.js';
import {
  either,
  isInode,
  isNumber,
  isObject,
  isString,
  isStringList,
  isTime,
  listOf,
  objectWith,
  oneOf,
  orMissing,
  type Shape,
  tupleOf,
} from '../../store/shape.js';
import type { Step } from './steps.js';

/** intent.json: written before anything else. */
export interface Intent {
  format: number;
  kind: 'commit' | 'undo';
  startedAt: number;
  /** The staging directories on other filesystems than the store's. */
  holdings: string[];
  /** The host directories that the steps change entries in, with their mtimes from before. */
  touched: [path: string, time: Time][];
  /** The file of the change set that is being committed. Format 1 does not name it. */
  list?: string | undefined;
}

/** What becomes of the sandbox or record that a commit was made from. */
export interface Cleanup {
  /** Renamed, replacing what is there. */
  install?: [from: string, to: string];
  remove: string[];
  /** Files that must last if the commit does. */
  flush?: string[];
}

/** The file `committed`: written at the point of no return. */
export interface Completion {
  /** Journals of every format have it under this key. */
  aftermath: Cleanup;
  /** Whether the journal becomes a record, and whether that keeps the old versions. */
  keep: 'nothing' | 'entry' | 'versions';
}

export const isIntent = objectWith({
  format: isNumber,
  kind: oneOf('commit', 'undo'),
  startedAt: isNumber,
  holdings: isStringList,
  touched: listOf(tupleOf(isString, isTime)),
  list: orMissing(isString),
});

export const isCompletion = objectWith({
  aftermath: objectWith({ install: orMissing(tupleOf(isString, isString)), remove: isStringList }),
  keep: oneOf('nothing', 'entry', 'versions'),
});

const isVersion = tupleOf(isInode);
const isStat = objectWith({
  type: isString,
  mode: isNumber,
  uid: isNumber,
  gid: isNumber,
  size: isNumber,
  mtime: isNumber,
  mtimeNs: isNumber,
  ino: isInode,
});

/** For each kind of step, the shapes of what follows its kind and path. */
const STEP_FIELDS: Record<Step[0], Shape[]> = {
  remove: [isString, isVersion, isString],
  rmdir: [isStat],
  add: [isString, isInode],
  replace: [isString, isInode, isString, isVersion, isString],
  overwrite: [isString, isString, isStat, isStat],
  attributes: [isStat, isStat],
  seal: [isInode, isStat],
};

const isStep = either(
  ...Object.entries(STEP_FIELDS).map(([kind, fields]) => tupleOf(oneOf(kind), isString, ...fields)),
);

/** Format 1 sealed a new directory by an `attributes` step whose old time was NaN: null in JSON. */
function fromFormat1(value: unknown): unknown {
  if (!Array.isArray(value) || value[0] !== 'attributes') return value;
  const [, path, old, next] = value as unknown[];
  return isObject(old) && old.mtime === null ? ['seal', path, old.ino, next] : value;
}

export function readStep(value: unknown): Step {
  const step = fromFormat1(value);
  if (!isStep(step)) throw new DamagedFile('its list of steps is garbled');
  return step as Step;
}
