// After Ctrl-Z, the whatif that runs a sandbox is stopped along with its command. Whoever has a
// request wakes that one process. It answers while the command stays stopped, and then stops again,
// so that the user's shell finds the job as it left it.
import { attempt } from '../../base/errors.js';
import { ask } from '../../base/platform/ask.js';
import { isLinux } from '../../base/platform/index.js';
import type { ProcessInfo } from '../../base/platform/interface.js';
import { readProcLine, readProcText } from '../../base/platform/linux.js';
import { system } from '../../base/platform/system.js';
import { type Processes, processesOf } from '../../backends/family.js';

const POLL_MS = 100;

interface JobState {
  isStopped: boolean;
  group: string | undefined;
  /** Its process group has the terminal. */
  isForeground: boolean;
}

function stateOf(pid: number): JobState {
  if (!isLinux) {
    const line = ask('/bin/ps', ['-o', 'state=', '-o', 'pgid=', '-p', String(pid)]);
    const [letters = '', group] = line.trim().split(/\s+/);
    return { isStopped: letters.includes('T'), group, isForeground: letters.includes('+') };
  }
  const stat = readProcLine(`${pid}/stat`) ?? '';
  const [state, , group, , , foreground] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return {
    isStopped: state === 'T',
    group,
    isForeground: group !== undefined && group === foreground,
  };
}

/** It may have ended just now. */
const resume = (pid: number): unknown => attempt(() => process.kill(pid, 'SIGCONT'));

/** A program that uses the library has other children too. */
const isHelper = ({ pid }: ProcessInfo): boolean =>
  readProcText(`${pid}/cmdline`)?.includes('\0--protocol=') === true;

/** For the asking side. Wakes that whatif whenever it is stopped, until the result is called. */
export function keepAwake(pidOf: () => number | undefined): () => void {
  let wasStopped = false;
  const timer = setInterval(() => {
    const pid = pidOf();
    const isStopped = pid !== undefined && stateOf(pid).isStopped;
    // Not at once: its shell must have heard that it stopped.
    if (isStopped && wasStopped) resume(pid);
    wasStopped = isStopped && !wasStopped;
  }, POLL_MS).unref();
  return () => clearInterval(timer);
}

/** For the answering side. */
export class Suspension {
  /** Runs while whatif is awake and its job is not. */
  #timer: NodeJS.Timeout | undefined;
  #hasChecked = false;

  constructor(
    private readonly running: Processes,
    private readonly runDirectory: string,
    private readonly isIdle: () => boolean,
  ) {
    process.on('SIGCONT', this.#check);
  }

  /** Call at a request: whatif may have been woken before it listened for that. */
  checkOnce(): void {
    if (!this.#hasChecked) this.#check();
  }

  /** A shell's `fg` and `bg` wake the whole job. */
  readonly #check = (): void => {
    this.#hasChecked = true;
    clearInterval(this.#timer);
    const { group } = stateOf(process.pid);
    const isStopped = ({ pid }: ProcessInfo): boolean => {
      const state = stateOf(pid);
      return state.isStopped && state.group === group;
    };
    const parents = [process.pid, this.running.helperPid];
    const helpers = system.listProcesses().filter((each) => parents.includes(each.parent));
    for (const { pid } of helpers.filter(isHelper).filter(isStopped)) resume(pid);
    const witness = processesOf([this.running], { run: this.runDirectory, marks: [] }).find(
      isStopped,
    );
    if (witness) this.#stayAwake(witness.pid);
  };

  /** The job is suspended for as long as `witness`, a process of the command's, is stopped. */
  #stayAwake(witness: number): void {
    let wasForeground = stateOf(process.pid).isForeground;
    let wasIdle = false;
    this.#timer = setInterval(() => {
      const { isForeground } = stateOf(process.pid);
      const isIdle = this.isIdle();
      if (!stateOf(witness).isStopped) {
        clearInterval(this.#timer);
      } else if (isForeground && !wasForeground) {
        // bash takes the job for a running one, and so its `fg` only hands the terminal over.
        clearInterval(this.#timer);
        resume(0);
      } else if (isIdle && wasIdle) {
        clearInterval(this.#timer);
        process.kill(process.pid, 'SIGTSTP');
      }
      [wasForeground, wasIdle] = [isForeground, isIdle];
    }, POLL_MS);
  }

  close(): void {
    clearInterval(this.#timer);
    process.off('SIGCONT', this.#check);
  }
}
