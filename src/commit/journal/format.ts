// What the files of a journal hold, and the checks of that when they are read.
import * as v from 'valibot';
import type { Time } from '../../base/fs/stat.js';
import { DamagedFile } from '../../store/damage.js';
import { INODE, TIME } from '../../store/format.js';
import { upgradeStep } from '../../store/migrate.js';
import { KINDS, type UndoRecord } from '../../store/records.js';
import type { Step } from './steps.js';

/** intent.json: written before anything else. */
export interface Intent {
  format: number;
  kind: UndoRecord['kind'];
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
  /** Whether the record keeps the old versions. In formats 1 and 2, an undo may leave no record. */
  keep: 'nothing' | 'entry' | 'versions';
}

export const INTENT = v.object({
  format: v.number(),
  kind: v.picklist(KINDS),
  startedAt: v.number(),
  holdings: v.array(v.string()),
  touched: v.array(v.tuple([v.string(), TIME])),
  list: v.optional(v.string()),
});

export const COMPLETION = v.object({
  aftermath: v.object({
    install: v.optional(v.tuple([v.string(), v.string()])),
    remove: v.array(v.string()),
  }),
  keep: v.picklist(['nothing', 'entry', 'versions']),
});

const EXPECTED_VERSION = v.tuple([INODE]);
const STAT = v.object({
  type: v.string(),
  mode: v.number(),
  uid: v.number(),
  gid: v.number(),
  size: v.number(),
  mtime: v.number(),
  mtimeNs: v.number(),
  ino: INODE,
});

/** For each kind of step, the schemas of what follows its kind and path. */
const STEP_FIELDS: Record<Step[0], v.GenericSchema[]> = {
  remove: [v.string(), EXPECTED_VERSION, v.string()],
  rmdir: [STAT],
  add: [v.string(), INODE],
  replace: [v.string(), INODE, v.string(), EXPECTED_VERSION, v.string()],
  overwrite: [v.string(), v.string(), STAT, STAT],
  attributes: [STAT, STAT],
  seal: [INODE, STAT],
};

const STEPS = new Map<unknown, v.GenericSchema>(
  Object.entries(STEP_FIELDS).map(([kind, fields]) => [
    kind,
    v.tuple([v.literal(kind), v.string(), ...fields]),
  ]),
);

export function readStep(value: unknown): Step {
  const step = upgradeStep(value);
  const schema = Array.isArray(step) && STEPS.get(step[0]);
  if (!schema || !v.is(schema, step)) throw new DamagedFile('its list of steps is garbled');
  return step as Step;
}
