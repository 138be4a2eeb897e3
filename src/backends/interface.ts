// What each backend implements: a run, and its trials for `whatif doctor`.
import type { BackendName } from '../base/backend-name.js';
import type { StreamedSet } from '../tree/stream.js';
import type { Controls, Job, Running, RunSite, Scanned } from './backend.js';
import type { LiveView } from './live-view.js';

export interface TrialResult {
  status: 'ok' | 'limited' | 'failed';
  detail: string;
  fix?: string | undefined;
}

/** One row of doctor's report. */
export interface DoctorFinding extends TrialResult {
  name: string;
}

export const ok = (detail: string): TrialResult => ({ status: 'ok', detail });

export const limited = (detail: string, fix?: string): TrialResult => ({
  status: 'limited',
  detail,
  fix,
});

export interface TrialOptions {
  backend: BackendName;
  /** Limits the run to the trial's project, as --scope does. */
  isScoped?: boolean;
  /** Where to run, if not in the trial's project. */
  cwd?: string;
  noNetwork?: boolean;
  trace?: string;
  allowUnfenced?: Controls['allowUnfenced'];
}

export interface Trials {
  readonly findings: DoctorFinding[];
  /** A directory for the trials' files, on the store's filesystem. */
  readonly scratch: string;
  /** Records the trial's result, or its error, under a name. Gives whether it works at all. */
  check(name: string, trial: () => TrialResult | Promise<TrialResult>): Promise<boolean>;
  /** Runs JavaScript in a new project that holds `directory`, `file`, and its hard link `link`. */
  run(code: string, options: TrialOptions): Promise<{ worked: boolean; project: string }>;
  /** Runs, commits and undoes a command. Throws if the host is not as it should be after each. */
  roundTrip(options: TrialOptions): Promise<void>;
}

export interface Prepared {
  backend: BackendName;
  /**
   * True if the run has taken over the earlier sources by hard link. Their old names must then go
   * before the launch.
   */
  holdsEarlier: boolean;
  /**
   * True if the command sees the host as it is at each moment, and the scan compares with the host
   * as it is then. False if both work from a copy, whose old versions the scan knows exactly.
   */
  showsLiveHost: boolean;
  /** False if what the command writes outside its scope is real, or is refused unseen. */
  isFenced: boolean;
  /** The host's entries outside the current directory that the command line names. */
  namedPaths?: readonly string[];
  /** For a refused write: the host's path, and why, with the way out. */
  explainRefusal(path: string): { path: string; why: string };
  launch(): Promise<Running>;
  /** Its code is loaded only if somebody asks for something during the run. */
  liveView(): Promise<LiveView>;
  scan(): Promise<Scanned<StreamedSet>>;
  /** Lets go of processes and descriptors, whether or not the command was launched. */
  close(): void;
}

export interface Backend {
  /** Makes all ready, and runs nothing of the user's. */
  prepare(job: Job): Promise<Prepared>;
  /** The scan for a run whose whatif was killed. Undefined if its changes died with it. */
  rescan(site: RunSite): Promise<Scanned<StreamedSet> | undefined>;
  /** For `whatif doctor`: tries what it rests on. Gives whether it can protect the files. */
  diagnose(trials: Trials): Promise<boolean>;
}
