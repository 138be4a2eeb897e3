// All that the library promises. docs/library.md has the examples.
/// <reference lib="esnext.disposable" preserve="true" />
import type { AccessOptions, AccessResult } from './access-types.js';

export interface RunOptions extends AccessOptions {
  /** Where the command runs. By default, the current directory. */
  cwd?: string | URL | undefined;
  /** Added to this process's environment. `undefined` removes a variable. */
  env?: Readonly<Record<string, string | undefined>> | undefined;
  /** The command's stdin, which is otherwise empty. */
  input?: string | Uint8Array | undefined;
  /** In milliseconds. Then the command and all that it started are ended, and `timedOut` is set. */
  timeout?: number | undefined;
  /** Ends the command and all that it started. The call then rejects with `ABORTED`. */
  signal?: AbortSignal | undefined;
  /** Loopback only. */
  noNetwork?: boolean | undefined;
  /** Paths that the command cannot see, and that no commit touches. */
  hide?: readonly string[] | undefined;
  /** Paths, and servers as HOST:PORT, that are let through for real. */
  share?: readonly string[] | undefined;
  /** The command sees the project as it was when the sandbox was made. */
  frozen?: boolean | undefined;
  backend?: 'auto' | 'overlay' | 'clone' | undefined;
  /** What the clone backend copies, and what `frozen` freezes. */
  scope?: string | undefined;
  /** Lets the command run where whatif cannot stop writes outside the scope, or keep servers out of reach. */
  unfenced?: boolean | undefined;
}

/** As in `whatif summary --json`. */
export interface Change {
  /** Absolute. */
  path: string;
  kind: 'added' | 'modified' | 'deleted' | 'replaced' | 'renamed' | 'metadata';
  type: 'file' | 'directory' | 'symlink' | 'fifo' | 'socket' | 'device';
  impact: 'low' | 'medium' | 'high';
  /** Why it has that impact. */
  reason: string;
  /** Where a renamed directory or a moved file was. */
  from?: string;
  /** The new size of a file, in bytes. */
  size?: number;
  /** The exact bytes of a path that is not UTF-8. */
  pathBase64?: string;
}

/** Something that the command did, in a person's terms. As in `whatif summary --json`. */
export interface Finding {
  /** "git", "packages", "programs", "services", "users" or "lines". Later releases may add more. */
  topic: string;
  /** For people; the wording may change. */
  text: string;
  impact: 'low' | 'medium' | 'high';
  /** The file or repository that it was read from. Absolute. */
  path: string;
  /** Details, such as each commit or package, or the changed lines of a high-impact file. */
  lines?: string[];
}

/** Disposing of it disposes of its sandbox. */
export interface RunResult extends AccessResult, AsyncDisposable {
  /** Null if a signal ended the command. 126 and 127 if it could not be started. */
  exitCode: number | null;
  signal: string | null;
  timedOut: boolean;
  stdout: string;
  stderr: string;
  /** All that the sandbox holds after this run, sorted by path. */
  changes: Change[];
  /** What those changes amount to: commits made, packages installed, services enabled. */
  findings: Finding[];
  /** What `changes` does not show, such as that a shared path was changed for real. */
  notes: string[];
  sandbox: Sandbox;
}

/** Some of a sandbox's changes. Paths and globs are relative to the directory of its latest run. */
export interface Selection {
  /**
   * The changes at or below these paths. A `Change` stands for its path, which need not be UTF-8.
   */
  paths?: readonly (string | Change)[] | undefined;
  /** Only the changes that match one of these globs, written as in .gitignore. */
  only?: readonly string[] | undefined;
  /** Not the changes that match one of these globs. */
  ignore?: readonly string[] | undefined;
}

export interface UndoOptions {
  /** Go on in spite of conflicts. */
  force?: boolean | undefined;
  /** Rolls back what was begun. The call then rejects with `ABORTED`. */
  signal?: AbortSignal | undefined;
}

export interface CommitOptions extends Selection, UndoOptions {
  /**
   * Where the host has changed a text file too, but elsewhere in it, commits the three-way merge.
   */
  merge?: boolean | undefined;
}

export interface RedoOptions extends UndoOptions {
  /** Makes it the kept sandbox of this name instead, and leaves the host as it is. */
  name?: string | undefined;
}

/** Its calls work until its record expires, whether it is undone or not. */
export interface Commit {
  /** For `openCommit` and `whatif undo`. Undefined if there was nothing to commit. */
  id: string | undefined;
  changes: Change[];
  /** How many changes stayed in the sandbox. With none, the sandbox is gone. */
  remaining: number;
  findings(selection?: Selection): Promise<Finding[]>;
  /** A unified diff, as `whatif diff ID` prints it. */
  diff(selection?: Selection): Promise<string>;
  /** The review, as `whatif show ID` prints it. */
  show(selection?: Selection): Promise<string>;
  /** Brings back what the commit replaced or deleted, and removes what it added. */
  undo(options?: UndoOptions): Promise<void>;
  /** Brings back what an undo took. */
  redo(options: RedoOptions & { name: string }): Promise<Sandbox>;
  redo(options?: RedoOptions): Promise<Sandbox | undefined>;
}

export interface BranchOptions extends Selection {
  /** Finds out what the call would do, and changes nothing. */
  dryRun?: boolean | undefined;
  /** Go on though the sandbox may have lost data in a power cut. */
  force?: boolean | undefined;
  /** The call then rejects with `ABORTED`, and the branch has not moved. */
  signal?: AbortSignal | undefined;
}

/** As in `whatif commit --branch NAME --json`. */
export interface Branch {
  branch: string;
  /** The git commit that the branch is at, and the one that it was at before. */
  tip: string;
  previous: string | null;
  /** How many of the sandbox's own commits are new to the host. */
  commits: number;
  /** How many files were uncommitted. They are in the last commit. */
  uncommitted: number;
  /** The submodules that have their part on a branch of the same name. */
  submodules: string[];
  /** The changes that are not on the branch. */
  left: {
    path: string;
    reason: 'outside' | 'ignored' | 'nested' | 'unsupported' | 'outdated' | 'unchosen' | 'setting';
  }[];
  /** The sandbox's other branches, tags and stash whose commits did not come. */
  leftRefs: string[];
}

/** As in `whatif list SANDBOX --json`. */
export interface Checkpoint {
  number: number;
  time: Date;
  /** What `checkpoint` was given, or the command line of the run that it ends. */
  text: string;
  /** How many paths changed since the checkpoint before, and their new bytes. */
  changes: number;
  size: number;
}

export interface Rewind {
  /** The checkpoint that the sandbox is at now. */
  to: number;
  /** The checkpoint of what it has left. A rewind to it takes this one back. */
  from: number;
}

export interface LookOptions extends Selection {
  /** Only what changed after this checkpoint. */
  since?: number | undefined;
}

/** Calls on one sandbox take turns. Disposal discards one that `run` made, unless it was kept. */
export interface Sandbox extends AsyncDisposable {
  /** For `open`, and for the `whatif` command. */
  readonly path: string;
  /**
   * Runs another command, which sees the changes so far. All options but `input`, `timeout` and
   * `signal` carry over.
   */
  run(file: string, args?: readonly string[], options?: RunOptions): Promise<RunResult>;
  run(file: string, options: RunOptions): Promise<RunResult>;
  changes(options?: LookOptions): Promise<Change[]>;
  findings(selection?: Selection): Promise<Finding[]>;
  /** A unified diff, as `whatif diff` prints it. */
  diff(options?: LookOptions): Promise<string>;
  /** The review, as `whatif show` prints it. */
  show(selection?: Selection): Promise<string>;
  /** Applies the changes to the host, wholly or not at all. What is not selected stays. */
  commit(options?: CommitOptions): Promise<Commit>;
  /** Brings the work home as a git branch. The host's files and the sandbox stay as they are. */
  branch(name: string, options?: BranchOptions): Promise<Branch>;
  /** A directory with a frozen sandbox's project. Edits there are changes of the sandbox. */
  projectPath(): Promise<string>;
  /** Throws the sandbox away, or the selected changes. */
  discard(selection?: Selection): Promise<void>;
  /** Marks the present state, and gives the checkpoint's number. */
  checkpoint(text?: string): Promise<number>;
  /** Oldest first. */
  checkpoints(): Promise<Checkpoint[]>;
  /** Goes back to a checkpoint: by default, one step further each time. 0 is the start. */
  rewind(to?: number): Promise<Rewind>;
  /** Lets the command that is running reach one more HOST:PORT, as `share` would have. */
  allow(peer: string): Promise<void>;
  /** Makes the sandbox outlast disposal, and a power cut. */
  keep(): Promise<void>;
}

export interface OpenOptions {
  /** What a relative path starts from, and whose latest sandbox or commit is meant if none is named. */
  cwd?: string | URL | undefined;
}
