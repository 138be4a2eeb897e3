// What a backend offers while its command runs: a preview of the changes, a way to the files as the
// command sees them, and what another command needs to join it. sandbox/running/ makes use of these.
import type { StandInStats } from '../tree/stand-in.js';
import type { StreamedSet } from '../tree/stream.js';
import type { Version } from '../tree/version.js';
import type { AssistReply, HelperEvent, JoinRequest, Watch } from '../base/helper/protocol.js';
import type { Bounds, Command, Root, Running, Scanned } from './backend.js';

/** Host paths, each with all below it. They are only tested for, since they may be very many. */
export type PathSet = Pick<ReadonlySet<string>, 'has'>;

/** A directory below a `Root` that need not be listed again. */
export interface KnownDirectory {
  path: string;
  /** Where it is, as `Root` has it. */
  directory: string;
  /** The entries that must be read all the same. The others are unchanged. */
  names: readonly string[];
}

/** What has not changed since an earlier preview, so that the next may leave it out. */
export interface Unchanged {
  paths: PathSet;
  /** The directories among them, and large ones in which little has changed. */
  directories: readonly KnownDirectory[];
  /** The `renames` of that preview. */
  renames: ReadonlyMap<string, string>;
}

export interface PreviewRequest {
  unchanged?: Unchanged | undefined;
  /** A new directory for files of the preview's own, relative to the sandbox's. */
  scratch: string;
  /** Pauses the command until the preview has been used, if it is not paused already. */
  pause: () => Promise<void>;
}

/** Its sources are the command's own files, and must only be read. */
export interface Preview extends Scanned<StreamedSet> {
  /** As in store/relocated.ts. */
  relocated: string[];
  /** At and below these paths the set says nothing that can be trusted. */
  leftOut: PathSet | undefined;
  /** The directories that the filesystem itself knows as renamed: from each path to its origin. */
  renames: ReadonlyMap<string, string>;
}

/** An entry that a rewind has put at a host path. */
export interface Placed {
  path: string;
  /** What it is a copy of. */
  meant: StandInStats['meant'];
  isHostVersion: boolean;
  /** A name of the host's file, if it stands for one that may have others. */
  hostFile?: string | undefined;
}

export interface Rewrite {
  /** Every path that was touched. */
  paths: ReadonlySet<string>;
  /** All but the directories. */
  placed: readonly Placed[];
  newDirectories: readonly Placed[];
  /** Those of the paths in which the real path stands for the clone's. */
  relocated: readonly string[];
}

export interface FrozenHost {
  covers(path: string): boolean;
  /** The version that the project was frozen with. Undefined if it had none. */
  versionAt(path: string): Version | undefined;
}

export interface Files {
  /** Where whatif can change what the command sees at a host path. Undefined if nowhere. */
  locate(path: string): string | undefined;
  /**
   * Only if the sandbox cannot name every user and group: where an entry that has been changed at
   * `locate` can be given its group and its ACL.
   */
  locateInLayer?: ((path: string) => string) | undefined;
  /** What stands for the host in a frozen project. */
  frozen?: FrozenHost | undefined;
  close(): void;
}

/** All that a backend needs to start one more command in a running sandbox. It travels as JSON. */
export type Ticket =
  | { backend: 'overlay'; request: JoinRequest; identity: number[]; watch: Watch }
  | { backend: 'clone'; bounds: Bounds; roots: Root[]; isFenced: boolean };

export type { Root };

export interface LiveView {
  /** Where the command's writes land. */
  roots: Root[];
  /** The command, as it is started. */
  command: Command;
  /** `copyown` where a source may be closed to its owner. */
  copy: 'copy' | 'copyown';
  /** Changes nothing that the command or the scan after it would notice. */
  preview<T>(request: PreviewRequest, use: (preview: Preview) => Promise<T>): Promise<T>;
  /** The host path that one of the command's stands for. */
  hostPathOf(path: string): string;
  openFiles(running: Running): Files;
  /** Call after a rewind, so that later scans tell whatif's copies from the command's changes. */
  noteRewrite(rewrite: Rewrite): Promise<void>;
  ticket(running: Running): Ticket;
  /** Gives the function that takes one joined command's events. Some of those want a reply. */
  serveJoined(reply: (reply: AssistReply) => void): (event: HelperEvent) => void;
}
