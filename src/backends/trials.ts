// The interface between `whatif doctor` and the backends, each of which brings its own trials.
import type { BackendName } from '../base/backend-name.js';
import type { Controls } from './backend.js';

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
