// What a backend is asked to do, and what it gives back. interface.ts has its methods.
import type { ChildProcess } from 'node:child_process';
import type { Stats } from 'node:fs';
import type { AccessRecord, Connection, Gateway } from '../base/access.js';
import type { Disturbance } from '../base/disturbance.js';
import { WhatifError } from '../base/errors.js';
import type { Reporter } from '../base/progress.js';
import type { AssistReply, ObstacleEvent } from '../base/helper/protocol.js';
import type { Change, ChangeSet } from '../tree/model.js';
import type { Store } from '../store/home.js';
import type { StreamedSet } from '../tree/stream.js';

/** What the command gets as one of its descriptors. A number is one of whatif's own. */
export type Descriptor = 'inherit' | 'pipe' | 'ignore' | number;

export type Obstacle = ObstacleEvent;

/** Answers an obstacle that is a question. */
export type Reply = (reply: AssistReply) => void;

export interface Command {
  arguments: string[];
  /** What to run instead if the first word is no program. May be empty. */
  fallback: string[];
  cwd: string;
  /** As NAME=value. */
  environment: string[];
  stdio: Descriptor[];
  /** The command gets a session of its own, with its stdout as the terminal. */
  ownSession: boolean;
  /** Only Linux's helper honours these three. Without a `umask`, the command has whatif's. */
  ignoredSignals?: readonly NodeJS.Signals[] | undefined;
  umask?: number | undefined;
  onObstacle?: (obstacle: Obstacle, reply: Reply) => void;
}

export type TraceKind = 'read' | 'write' | 'connect';

export interface OpenPort {
  port: number | '*';
  /** Only on this machine. */
  isLocal: boolean;
}

/** What a fence lets a command do. All paths are canonical, and stand for all that is below them. */
export interface Bounds {
  /** The run's directory. */
  run: string;
  writable: string[];
  /** What must stay closed even if it lies in a place that commands are usually allowed. */
  precious: string[];
  /** In these two, no file may be read, unless it is `writable`. Names can still be listed. */
  hidden?: string[];
  store?: string[];
  /** The cloned directories. The copy of a path in one is at that path below `tree`. */
  originals?: { roots: string[]; tree: string };
  /** The programs that would pass over what the clone has left out. */
  walkers?: readonly string[];
  /** As the helper takes them: see clone/copy/closed.ts. */
  closed?: readonly string[];
  /** On macOS: the user's keychains, if the command may store a login there. */
  keychains?: string | undefined;
  /** Only the command's own servers can be reached. */
  noNetwork?: boolean;
  /** For a fence that cannot ask whatif: the ports of the shared peers and the proxies. */
  openPorts?: readonly OpenPort[] | undefined;
  /** The command runs beside the sandbox's own. */
  isJoined?: true;
}

/** A host directory, and the copy that the command is to see in its place. */
export type Root = Pick<WatchedDirectory, 'directory' | 'path'>;

/** A backend that cannot honour one of these refuses the job. All paths are canonical. */
export interface Controls {
  noNetwork: boolean;
  /** With `noNetwork`: the way to the hosts that --allow-host names. */
  gateway?: Gateway | undefined;
  hidden: string[];
  shared: string[];
  /** The directories of a frozen project. What happens in them is not the backend's to scan. */
  frozen?: readonly Root[] | undefined;
  /** The values of --share that are HOST:PORT. */
  peers: readonly string[];
  /** Only on macOS: the ports of those and of the proxies. */
  openPorts?: readonly OpenPort[] | undefined;
  /** The places that --persist names. A backend says so if the command cannot write to one. */
  persisted?: readonly string[];
  /** uid, gid and further groups; empty to stay who we are. */
  identity: number[];
  trace: ((kind: TraceKind, text: string) => void) | undefined;
  /** The name of the run's profile. */
  profile?: string | undefined;
  scope: string | undefined;
  /** Without a `scope`, a backend that needs one takes this if it can. It holds the `cwd`. */
  preferredScope?: string | undefined;
  /**
   * Asked, with the reason, before a command runs with nothing to stop it from writing outside its
   * scope, or from reaching any server.
   */
  allowUnfenced: (reason: string) => Promise<boolean>;
}

/** One run of a sandbox, on disk. */
export interface RunSite {
  /** The sandbox's directory, which sources are relative to. */
  directory: string;
  /**
   * The name of a directory in it, which exists and is all the backend's own. Every source of the
   * scan must lie there.
   */
  run: string;
  /** When the run began, in milliseconds. */
  since: number;
  /** What earlier runs changed. The command must see it, and the scan must include it. */
  earlier: StreamedSet;
  /** Such a change is never committed. It needs no warning, and an earlier one need not be shown. */
  isPrivate?: ((change: Change) => boolean) | undefined;
  /** Whether the host is known to have lacked this path when the command could first see it. */
  wasAbsent?: ((path: string) => boolean) | undefined;
  reporter: Reporter;
}

export interface Job extends RunSite {
  command: Command;
  controls: Controls;
  /** The run's limits, for the sandbox to store, with these connections besides the gateway's. */
  access?: (connections?: readonly Connection[]) => AccessRecord | undefined;
  /** What a reviewer should know only if the command fails. */
  notesOnFailure?: readonly string[] | undefined;
  /** For a backend that cannot mount `controls.frozen`: moves one's copy to a path in the run. */
  lendFrozen?: (path: string, to: string) => Promise<void>;
  store: Store;
  /** The store and the sandbox, which the command must not reach. */
  own: string[];
  /**
   * A commit is to follow at once. It will flush what the command writes, so that can begin early.
   */
  toCommit: boolean;
  /** Set when whatif chose the backend, not the user: why each stronger one was not possible. */
  passedOver?: string[];
}

export interface Ending {
  exitCode: number | null;
  signal: NodeJS.Signals | null;
  /** Why the program could not be started. The status is then 126 or 127. */
  notRun?: string;
  /** The names of background processes that had to be ended. */
  leftovers: string[];
}

/** A directory in which the command's writes show up while it runs. */
export interface WatchedDirectory {
  directory: string;
  /** The host path that it stands for. */
  path: string;
  /** True for a full copy of that path; false if it holds only changes. */
  isCopy: boolean;
  /** Whether an entry here stands for the deletion of its name. */
  marksDeletion?: (entry: Pick<Stats, 'isCharacterDevice'>) => boolean;
  /** Whether listing a directory below this one would spoil the scan after the run. */
  mustNotList?: (stats: Stats) => boolean;
}

/** A process that has outlived the command. */
export interface Leftover {
  pid: number;
  parent: number;
  name: string;
}

export interface Running {
  stdio: ChildProcess['stdio'];
  watched: WatchedDirectory[];
  /** The helper, whose child is the command's parent; or else the command's own process. */
  helperPid?: number | undefined;
  commandPid?: number | undefined;
  /** Where the command looks for whatif's socket, as whatif can reach that. */
  socketDirectory?: string | undefined;
  signal(name: NodeJS.Signals): void;
  /** Ends the command and all that it started. */
  stop(): void;
  /**
   * Resolves only if the command ends and other processes go on, which they do until `stop`. It
   * gives the way to list them.
   */
  outlived: Promise<() => Promise<Leftover[]>>;
  /** Resolves when no process is left. */
  ended: Promise<Ending>;
}

export interface Scanned<Set extends StreamedSet = ChangeSet> {
  set: Set;
  /** What a reviewer should know. */
  notes: string[];
  /** Those of this run that the backend itself has found. */
  disturbances?: Disturbance[] | undefined;
  /**
   * The new versions that are not as a real run would have left them, in words.
   * A list speaks for all changes, those of earlier runs too, and replaces the stored one.
   * Without a list, the stored one stays.
   */
  commitWarnings?: string[] | undefined;
  /** The stats of the new versions were read from the very sources, just now. */
  isFresh?: boolean;
}

/** The machine does not allow this backend at all, so another may be tried. */
export class Unavailable extends WhatifError {
  constructor(message: string, hint: string) {
    super('NO_SANDBOX', message, { hint });
  }
}
