// All that whatif and its C helper say to each other, apart from the file operations, which are in
// src/base/fs/operations.ts. docs/dev/protocol.md gives the order of the messages.

/** Raise this with every change to a message, here and in native/main.c. */
export const PROTOCOL_VERSION = 4;

/** The exit status of a helper that has another version. It has then done nothing. */
export const EXIT_WRONG_VERSION = 2;

export type Mode = 'files' | 'probe' | 'sandbox' | 'join' | 'fence' | 'gateway';

// Requests.

export type ProbeRequest = { name: 'probe'; timeoutMs: number; paths: readonly string[] };

export type StartRequest = {
  name: 'start';
  /** The run's directory, in which the helper mounts a tmpfs at "stage". */
  directory: string;
  userNamespace: boolean;
  ownNetwork: boolean;
};

/** Enters the namespaces of the helper `pid`, which is in the mode `sandbox`. */
export type JoinRequest = Omit<StartRequest, 'name' | 'directory'> & {
  name: 'join';
  pid: number;
  /** "VOLUME SPLIT PATH" for each instruction `overlay` of that sandbox. */
  overlays: readonly string[];
  /** "KIND PATH" for each `track`, and whether there was a `watch`. */
  tracked: readonly string[];
  watch: boolean;
};

/** A step in building the sandbox's root. Relative paths are in the run's directory. */
export type MountInstruction =
  /** An empty entry, of the type that `mode` has. */
  | { name: 'create'; target: string; mode: number }
  | { name: 'symlink'; target: string; text: string }
  | {
      name: 'overlay';
      target: string;
      lower: string;
      /** The upper directory, beside which lies `layer`.work. Without one it is read-only. */
      layer: string | undefined;
      options: string;
      /** MS_ flags of mount(2). */
      flags: number;
      /** Overlays with one number, above 0, are parts of one mount of the host. */
      volume: number;
      /** The host has a plain directory here, which the command may remove or rename. */
      split: boolean;
      /** Whether a failure ends the run. Otherwise `lower` is exposed instead. */
      required: boolean;
      /** Whether its layers lie on two filesystems, and must show one device number. */
      xino: boolean;
    }
  /** The host's own, read-only. */
  | { name: 'expose'; target: string; source: string; recursive: boolean }
  /**
   * `bind` is writable, and takes the mounts below along. `graft` does so for a directory of
   * whatif's own, whose devices must not work. `move` moves a mount.
   */
  | { name: 'bind' | 'graft' | 'move'; target: string; source: string }
  /**
   * `cover` puts something empty and read-only over what is there, and `bar` a directory that cannot
   * be read at all. `seal` makes a mount read-only.
   * `pin` makes an entry a mount point, so that it cannot be removed. `own` covers a file with a
   * read-only copy that belongs to the user.
   */
  | { name: 'cover' | 'bar' | 'seal' | 'pin' | 'own'; target: string }
  /** Has init look at every call that changes a file: see native/overlay/prepare.h. */
  | { name: 'watch'; target: '/' }
  /** Tells init what an entry is. */
  | { name: 'track'; target: string; kind: Tracked };

/**
 * A stand-in for the user's own entry of another group; for another user's that the user may write;
 * for one that they may not. Or a file beside a mount that is copied only when it is changed.
 */
export type EntryKind = 'own' | 'writable' | 'closed' | 'deferred';

/** For a stand-in, with the uid and gid of its original. */
export type Tracked = EntryKind | `${EntryKind}:${number}:${number}`;

/** What every launch says. */
export type CommandFields = {
  directory: string;
  arguments: readonly string[];
  fallback: readonly string[];
  environment: readonly string[];
  ownSession: boolean;
  /** The soft limit, or 0 to leave it. */
  openFiles: number;
  /** Bit N for signal N. */
  ignoredSignals?: number;
  umask?: number | undefined;
};

/** Without root: a file gets a further name, or loses this one. Times are in milliseconds. */
export type NameEvent = {
  event: 'name';
  use: 'link' | 'remove' | 'replace';
  path: string;
  inode: string;
} & Record<'born' | 'links' | 'mode' | 'size' | 'mtime', number>;
/** What is at this path from now on is not the host's; or it was to be removed, and is missing. */
export type PlaceEvent = {
  event: 'name';
  use: 'vacate' | 'miss';
  path: string;
  isDirectory?: 0 | 1;
};

/** What the overlay's supervisor is to look out for. */
export type Watch = {
  /** False where the machine allows no seccomp listener. */
  supervised: boolean;
  trace: boolean;
  /** Places that are read-only only in the sandbox. A write there is reported as `refused`. */
  readOnly: readonly string[];
  /** Whether each removal of a file is reported: see `NameEvent`. */
  removals: boolean;
  /** Whether stat is made to give true owners, and small inode numbers: native/overlay/status.h. */
  owners: boolean;
  inodes: boolean;
};

export type SandboxLaunch = CommandFields &
  Watch & {
    name: 'launch';
    /** Mounts that stand in for the host's. Each that the command uses is reported as `used`. */
    barred?: readonly string[];
    /** Without a uid the command stays who we are. */
    uid: number | undefined;
    gid: number | undefined;
    groups: readonly number[];
  };

export type FenceLaunch = CommandFields & {
  name: 'launch';
  /** Whether the helper checks each system call that could change a file or reach a peer. */
  guarded: boolean;
  /** The run's directory. */
  run: string;
  writable: readonly string[];
  /** May be written to, but not changed. */
  devices: readonly string[];
  /** Where it may make new entries, which are reported as `scratch`, and change no others. */
  scratch: readonly string[];
  /** Where the guard lets no file be read, unless it is `writable`. */
  unreadable: readonly string[];
  /** The cloned directories. The copy of a path in one is at that path below `tree`. */
  originals: readonly string[];
  tree: string;
  /** The programs whose start is reported as `walks`. */
  walkers: readonly string[];
  /** The copies that allow less than their modes say, as INODE:CTIME_MS:DENIED. */
  closed: readonly string[];
  noNetwork: boolean;
  trace: boolean;
  /** If there are any, the only places where files can be read. */
  readable?: readonly string[];
};

export type SessionRequest =
  StartRequest | JoinRequest | MountInstruction | SandboxLaunch | FenceLaunch;

/** After a launch, each request is one byte: the number of a signal to pass on, or this. */
export const REQUEST_STOP = 0;

/** This byte is followed by a message: the reply to the event `assist` or `peer`. */
export const REQUEST_REPLY = 0x7f;

export type AssistReply = {
  errno: number;
  /** In hex. */
  value?: string | undefined;
  /** The stand-ins that were made, and what each is. */
  paths?: readonly string[];
  kinds?: readonly Tracked[];
};

// Events.

/** `Failure` in native/common/report.h says what each means. */
export type FailureCode =
  'system' | 'protocol' | 'namespaces' | 'mount' | 'seccomp' | 'working-directory';

/** The last word of a helper that cannot go on. `action` is for people: decide by `code`. */
export interface FailedEvent {
  event: 'failed';
  code: FailureCode;
  action: string;
  /** May be empty. */
  path: string;
  errno: number;
}

/** About a batch of file operations. */
export type BatchEvent =
  /** What a long one has done since it last said so: see native/files/progress.h. */
  | { event: 'working'; bytes: number; entries: number }
  | { event: 'done' }
  /** `index` is that of the one that failed. */
  | { event: 'stopped'; index: number; errno: number };

/** About the command. Either `exited` or `killed` comes last, when no process is left. */
export type EndingEvent =
  | { event: 'not-run'; path: string; errno: number }
  /** It has ended, and other processes go on until whatif stops them. */
  | { event: 'outlived' }
  | { event: 'leftover'; name: string }
  | { event: 'exited'; status: number }
  | { event: 'killed'; signal: number };

/**
 * A call of the command waits until whatif has done this. backends/overlay/rootless/assistant.ts
 * has the tasks.
 */
export interface AssistEvent {
  event: 'assist';
  task:
    | 'make-directory'
    | 'reveal'
    | 'withdraw'
    | 'copy'
    | 'copy-up'
    | 'cancel-copy-up'
    | 'progress'
    | 'link'
    | 'chgrp'
    | 'copy-group'
    | 'get-acl'
    | 'set-acl';
  path: string;
  /** A second path, or the name of an attribute. */
  other: string;
  /** A group, or how many files init has copied: 0 when it is done. */
  number: number;
  /** In hex. */
  value: string;
}

export type SandboxEvent =
  | AssistEvent
  /** The stage is mounted; the root is built. */
  | { event: 'staged' | 'ready' }
  /** A directory could not be overlaid; could not be mounted at all. */
  | { event: 'read-only' | 'missing'; path: string; errno: number }
  /** The command has used one of the `barred` mounts. */
  | { event: 'used'; path: string }
  /** There can be no seccomp listener. It comes before `ready`. */
  | { event: 'unsupervised'; errno: number }
  /** An overlay is mounted without the metacopy that was asked for. It comes before `ready`. */
  | { event: 'no-metacopy' }
  /** A signal reached the caller of a rename that init had already carried out. */
  | { event: 'interrupted-rename'; path: string }
  /** Init is renaming a directory of many files, by copying them. */
  | { event: 'large-rename' }
  /** The command is clearing flags of chattr, and leaves the entry without the no-dump flag. */
  | { event: 'unflagged'; path: string }
  | NameEvent
  | PlaceEvent
  /** In the mode `join`: the sandbox's own command has ended, and this one was ended for that. */
  | { event: 'sandbox-ended' }
  /** For --trace. */
  | { event: 'read' | 'write'; path: string }
  | { event: 'connect'; peer: string };

export type FenceEvent =
  /** Landlock's ABI version or 0, and why system calls cannot be guarded or 0. */
  | { event: 'abilities'; landlock: number; guardErrno: number }
  /** At the end: an entry that the command has made in /tmp or the like, and left there. Wants a reply. */
  | { event: 'scratch'; path: string };

/** sandbox/obstacles/differences.ts says what each means. */
export type Difference =
  | 'not-prepared'
  | 'unreadable'
  | 'unknown-group'
  | 'unknown-acl'
  | 'left-behind'
  | 'left-open'
  | 'split-link'
  | 'git-copies'
  | 'false-boundary';

/** A write outside the fence, or to a read-only place, and the change that it would have made. */
export interface RefusedEvent {
  event: 'refused';
  /** Its name, as ps shows it. */
  program: string;
  path: string;
  kind: 'added' | 'modified' | 'replaced' | 'deleted' | 'metadata';
}

/** The other end of a connection or a datagram, on the host's network. */
interface Peer {
  /** "abstract" is a Unix socket, whose name is the `address`. These last two have the port 0. */
  protocol: 'tcp' | 'udp' | 'abstract' | 'unknown';
  address: string;
  port: number;
}

/** May the command reach this peer? Its call waits for a reply, with the errno 0 for yes. */
export interface PeerEvent extends Peer {
  event: 'peer';
  /** Only on this machine: the inode of the socket that listens there, or "0". */
  listener?: string;
  /** It connects a UDP socket, and may never send anything. */
  probe?: true;
}

/** The command has met a limit of the sandbox, or may have. */
export type ObstacleEvent =
  /** A file call does not give what it would on the host. */
  | { event: 'difference'; kind: Difference; path: string }
  /** A connection to this socket was refused. */
  | { event: 'unreached'; path: string }
  | RefusedEvent
  | PeerEvent
  /** It has reached the web. */
  | ({ event: 'reached' } & Peer)
  /** It has sent this to a name server. */
  | { event: 'query'; hex: string }
  /** It has tried to mount something behind the fence. `path` is only the program's name. */
  | { event: 'nested'; path: string }
  /** It has read a host path whose copy in the clone is different. */
  | { event: 'original'; path: string }
  /** It starts one of the launch's `walkers` in the directory `path`. */
  | { event: 'walks'; program: string; path: string; words: string[] }
  /** It needs a copy of a path behind a host link. Its call waits for a reply, 0 if it has one. */
  | { event: 'left-out'; path: string; runs?: true }
  /** The store has filled up. */
  | { event: 'full'; movesByCopy?: boolean }
  /** It calls flock on a file, which is given as DEVICE:INODE too. */
  | { event: 'locking'; path: string; file: string; shared?: true }
  /** A program runs without its setuid bit or its capabilities. `path` is only its name. */
  | { event: 'unprivileged'; path: string };

export type HelperEvent =
  FailedEvent | BatchEvent | EndingEvent | SandboxEvent | FenceEvent | ObstacleEvent;

/** The helper prints answers as arrays, numbers, booleans and null, and only events as objects. */
export const isEvent = (value: unknown): value is HelperEvent =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
