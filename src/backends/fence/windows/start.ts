// Starts a command on Windows, in a job object.
// Node cannot start a process suspended, and one that is put into a job later may have started
// others by then. So starter.ts goes first: it is put into the job, and then told what to run.
import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { codeOf, reasonOf } from '../../../base/errors.js';
import { environmentObject } from '../../../base/platform/own-process.js';
import type { Command } from '../../backend.js';
import { type Exit, notStarted, type ProcessTree } from '../supervise.js';
import { JobObject } from './job.js';
import type { StarterRequest, StartResult } from './starter.js';

/** Set by the build: where `dist` is. */
declare const DIST: string;

/** Windows starts one for a command that has no console to inherit. */
const CONSOLE_HOST = 'conhost.exe';

function exitOf(starter: ChildProcess, program: string): Promise<Exit> {
  // A starter that says nothing was ended, along with the command.
  let exit: Exit = { exitCode: null, signal: 'SIGKILL' };
  starter.on('message', (result: StartResult) => {
    exit =
      'exitCode' in result
        ? { exitCode: result.exitCode, signal: null }
        : notStarted(program, result.code, result.reason);
  });
  const event = (name: string): Promise<unknown> =>
    new Promise((resolve) => starter.once(name, resolve));
  return new Promise((resolve) => {
    // Not 'close', which would also wait for processes that hold the command's pipes.
    void Promise.all([event('exit'), event('disconnect')]).then(() => resolve(exit));
    starter.on('error', (error) => {
      if (starter.pid === undefined)
        resolve(notStarted(program, codeOf(error) ?? '', reasonOf(error)));
    });
  });
}

/** The best without a job object: it misses a process whose parent has ended. */
function killByParentage(starter: ChildProcess): void {
  if (starter.exitCode !== null || starter.signalCode !== null) return;
  const taskkill = join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', 'taskkill.exe');
  spawnSync(taskkill, ['/T', '/F', '/PID', String(starter.pid)], { windowsHide: true });
  starter.kill();
}

export async function startOnWindows(words: string[], command: Command): Promise<ProcessTree> {
  const starter = spawn(process.execPath, [join(DIST, 'starter.cjs')], {
    cwd: command.cwd,
    stdio: [...command.stdio, 'ipc'],
    env: { ...process.env, NODE_OPTIONS: '', ELECTRON_RUN_AS_NODE: '1' },
  });
  const exited = exitOf(starter, words[0] ?? '');
  const job = starter.pid === undefined ? undefined : await JobObject.around(starter.pid);
  const request: StarterRequest = {
    words,
    variables: environmentObject(command.environment),
    stdio: command.stdio.map((each, fd) => (each === 'ignore' ? 'ignore' : fd)),
  };
  if (starter.connected) starter.send(request);

  async function endAll(): Promise<void> {
    if (job) await job.end();
    else killByParentage(starter);
  }

  return {
    stdio: starter.stdio,
    exited,
    async list() {
      const names = ((await job?.names()) ?? []).filter((name) => name !== CONSOLE_HOST);
      // The job tells only their names.
      return names.map((name, index) => ({ pid: index + 1, parent: 0, name }));
    },
    // Ctrl-C reaches all that share the console. Any other signal can only end a process.
    signal(name) {
      if (name !== 'SIGINT') void endAll();
    },
    endAll,
    close: () => void endAll(),
  };
}
