// A sandbox's sandbox.json, and the names of the entries beside it.
import { join } from 'node:path';
import type { AccessRecord } from '../base/access.js';
import { BACKEND_NAMES, type BackendName } from '../base/backend-name.js';
import { ATTEMPTS, type Disturbance, DISTURBANCE_CODES } from '../base/disturbance.js';
import { codeOf } from '../base/errors.js';
import { writeJson } from '../base/fs/json.js';
import { quotePath } from '../base/text/quote.js';
import type { GitStart } from '../git/start.js';
import { readChecked } from './damage.js';
import { FORMAT } from './format.js';
import { checkOwner } from './home.js';
import { TIMELINE, type Timeline } from './timeline.js';
import { upgradeState } from './migrate.js';
import * as v from 'valibot';

export interface RunningState {
  run: number;
  since: number;
  /** Nothing of it is to reach the host. */
  isDryRun?: boolean | undefined;
  /** Set while a rewind changes the run's files: the checkpoint that has them as they were. */
  rewindsFrom?: number | undefined;
  /** After a rewind: the file with the changes that the run now goes on from. */
  restsOn?: string | undefined;
}

/** Where one agent keeps its state. */
export interface AgentPlace {
  name: string;
  /** The user's. */
  home: string;
  directory: string;
}

/** What a sandbox keeps aside, from all its runs: see sandbox/private/. */
export interface PrivateRules {
  /** Those of --private, with the directory that they were given in. */
  globs: { cwd: string; globs: string[] }[];
  agents: AgentPlace[];
}

export interface SandboxState {
  format: number;
  id: string;
  /** Made by -N or --name, and so kept even when it is empty. */
  lasting: boolean;
  /** These describe the latest run. */
  time: number;
  cwd: string;
  command: string[];
  /** The value of --user. */
  user?: string | undefined;
  backend: BackendName;
  exitCode: number | null;
  /** Set if whatif ended the latest command. Its exit code then says nothing: it may be 0. */
  stoppedBy?: 'timeout' | 'abort' | undefined;
  /** The signal that ended the latest command, if one did. */
  signal?: string | undefined;
  /** Its limits, which later runs get too: see sandbox/run/limits.ts. */
  profile?: string | undefined;
  noNetwork?: true | undefined;
  frozen?: true | undefined;
  access?: AccessRecord | undefined;
  private?: PrivateRules | undefined;
  /** The run whose directory has the private changes. */
  privateRun?: number | undefined;
  /** Those of the latest run, and of the earlier ones that left work here. */
  disturbances?: Disturbance[] | undefined;
  /** As `Scanned` has them. */
  commitWarnings?: string[] | undefined;
  /** Counts runs. New versions are in `run-<run>`. */
  run: number;
  /** Counts change sets. The present one is `changes-<revision>.jsonl`, unless `count` is 0. */
  revision: number;
  count: number;
  bytes: number;
  /** The size of the change set's file. */
  listSize?: number | undefined;
  /** It has been kept, so from then on a power cut must leave this state readable. */
  wasKept?: true | undefined;
  /**
   * Set from the launch until the scan is saved. The change set is then the one from before that
   * run.
   */
  running?: RunningState | undefined;
  /**
   * The boot in which data was written and not flushed. After a restart, such data cannot be
   * trusted.
   */
  unflushedBoot?: string;
  /** Paths from every run so far that a commit must not touch. */
  hidden: string[];
  /** Paths that runs used for real. */
  shared: string[];

  /** What a reviewer should know about the latest run. */
  notes: string[];
  /** The sandboxes whose changes -L has copied into this one, as "id:revision". */
  layers: string[];
  /** Where the host's HEAD stood for its runs, if they were in a git work tree. */
  gitStart?: GitStart | undefined;
  /** Its checkpoints, if it has any. */
  timeline?: Timeline | undefined;
}

export const stateFile = (directory: string): string => join(directory, 'sandbox.json');
export const lockDirectory = (directory: string): string => join(directory, 'locks');
/** An empty file of this name says that the disk has lost some of the sandbox's data. */
export const FLUSH_FAILED = 'flush-failed';
export const flushFailedFile = (directory: string): string => join(directory, FLUSH_FAILED);
/** In a run's directory, the change set of its private changes. */
export const PRIVATE_LIST = 'private.jsonl';
/** In a sandbox's directory, what an agent's latest run was given. */
export const AGENT_FILES = 'agent';
export const runName = (run: number): string => `run-${run}`;
export const changesName = (revision: number): string => `changes-${revision}.jsonl`;
export const changesFile = (directory: string, state: SandboxState): string =>
  join(directory, changesName(state.revision));

export function newState(id: string, cwd: string, lasting: boolean): SandboxState {
  return {
    format: FORMAT,
    id,
    lasting,
    time: Date.now(),
    cwd,
    command: [],
    backend: 'overlay',
    exitCode: null,
    run: 0,
    revision: 0,
    count: 0,
    bytes: 0,
    hidden: [],
    shared: [],

    notes: [],
    layers: [],
  };
}

const CONNECTION = v.object({
  host: v.string(),
  port: v.number(),
  allowed: v.boolean(),
  localAddress: v.optional(v.string()),
  byDefault: v.optional(v.literal(true)),
});

export const DISTURBANCES = v.optional(
  v.array(
    v.object({
      code: v.picklist(DISTURBANCE_CODES),
      text: v.string(),
      path: v.optional(v.string()),
      attempt: v.optional(v.picklist(ATTEMPTS)),
      share: v.optional(v.string()),
      lasts: v.optional(v.literal(true)),
    }),
  ),
);

const ACCESS = v.object({
  hideSecrets: v.optional(v.boolean()),
  reveal: v.optional(v.array(v.string())),
  everRevealed: v.optional(v.array(v.string())),
  allowHost: v.optional(v.array(v.string())),
  connections: v.optional(v.array(CONNECTION)),
});

const PRIVATE_RULES = v.object({
  globs: v.array(v.object({ cwd: v.string(), globs: v.array(v.string()) })),
  agents: v.array(v.object({ name: v.string(), home: v.string(), directory: v.string() })),
});

const SEEN_HEAD = v.object({
  time: v.number(),
  ref: v.optional(v.string()),
  id: v.optional(v.string()),
  isLoose: v.optional(v.boolean()),
});

const STATE = v.object({
  format: v.number(),
  id: v.string(),
  lasting: v.boolean(),
  time: v.number(),
  cwd: v.string(),
  command: v.array(v.string()),
  backend: v.picklist(BACKEND_NAMES),
  exitCode: v.nullable(v.number()),
  stoppedBy: v.optional(v.picklist(['timeout', 'abort'])),
  signal: v.optional(v.string()),
  user: v.optional(v.string()),
  profile: v.optional(v.string()),
  noNetwork: v.optional(v.literal(true)),
  frozen: v.optional(v.literal(true)),
  access: v.optional(ACCESS),
  private: v.optional(PRIVATE_RULES),
  privateRun: v.optional(v.number()),
  disturbances: DISTURBANCES,
  commitWarnings: v.optional(v.array(v.string())),
  run: v.number(),
  revision: v.number(),
  count: v.number(),
  bytes: v.number(),
  listSize: v.optional(v.number()),
  running: v.optional(
    v.object({
      run: v.number(),
      since: v.number(),
      isDryRun: v.optional(v.boolean()),
      rewindsFrom: v.optional(v.number()),
      restsOn: v.optional(v.string()),
    }),
  ),
  unflushedBoot: v.optional(v.string()),
  hidden: v.array(v.string()),
  shared: v.array(v.string()),
  connections: v.optional(v.array(v.string())),
  notes: v.array(v.string()),
  layers: v.array(v.string()),
  gitStart: v.optional(v.object({ workTree: v.string(), first: SEEN_HEAD, latest: SEEN_HEAD })),
  timeline: v.optional(TIMELINE),
});

/** Undefined when the directory has no state. Throws DamagedFile if that cannot be understood. */
export function readState(directory: string): SandboxState | undefined {
  const what = `the sandbox ${quotePath(directory)}`;
  const hint = 'Run whatif as that user.';
  let state: SandboxState | undefined;
  try {
    state = readChecked(stateFile(directory), STATE, what);
  } catch (error) {
    if (codeOf(error) === 'EACCES') checkOwner(directory, what, hint);
    throw error;
  }
  if (!state) return undefined;
  checkOwner(stateFile(directory), what, hint);
  return upgradeState(state);
}

export function writeState(directory: string, state: SandboxState): void {
  writeJson(stateFile(directory), { ...state, format: FORMAT }, state.wasKept === true);
}
