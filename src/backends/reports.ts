// What both backends share in running a command through the helper: how the command is described
// to it, and how its events become an `Ending`.
import { constants } from 'node:os';
import { errnoInfo } from '../base/errors.js';
import type { CommandFields, HelperEvent } from '../base/helper/protocol.js';
import type { HelperSession } from '../base/helper/session.js';
import { originalOpenFiles } from '../base/platform/own-process.js';
import { visible } from '../base/text/quote.js';
import type { Command, Ending, Obstacle, Running } from './backend.js';

const maskOf = (signals: readonly NodeJS.Signals[]): number =>
  signals.reduce((mask, name) => mask | (1 << constants.signals[name]), 0);

export const commandFields = (command: Command): CommandFields => ({
  directory: command.cwd,
  arguments: command.arguments,
  fallback: command.fallback,
  environment: command.environment,
  ownSession: command.ownSession,
  openFiles: originalOpenFiles(),
  ignoredSignals: maskOf(command.ignoredSignals ?? []),
  umask: command.umask,
});

export const isEnding = ({ event }: HelperEvent): boolean =>
  ['not-run', 'outlived', 'leftover', 'exited', 'killed'].includes(event);

const OBSTACLES: Record<Obstacle['event'], true> = {
  'difference': true,
  'unreached': true,
  'refused': true,
  'peer': true,
  'reached': true,
  'query': true,
  'full': true,
  'locking': true,
  'unprivileged': true,
  'nested': true,
  'original': true,
  'walks': true,
  'left-out': true,
};

export const isObstacle = (report: HelperEvent): report is Obstacle => report.event in OBSTACLES;

/** All of a `Running` that depends only on the helper. */
export function runningUnder(session: HelperSession): Omit<Running, 'watched' | 'ended'> {
  const helperPid = session.pid;
  const list = async () => (await import('./family.js')).processesOf([{ helperPid }]);
  return {
    stdio: session.stdio,
    helperPid,
    signal: (name) => session.signal(name),
    stop: () => session.stop(),
    outlived: session.outlived.then(() => list),
  };
}

/** Node has no names for the real-time signals, which count as SIGKILL. */
function signalName(number: number): NodeJS.Signals {
  const names = Object.keys(constants.signals) as NodeJS.Signals[];
  return names.find((name) => constants.signals[name] === number) ?? 'SIGKILL';
}

/** Why a program could not be started, in a shell's words. */
export function whyNotRun(program: string, [code, reason]: [string, string]): string {
  const isUnknownCommand = code === 'ENOENT' && !program.includes('/');
  return `${visible(program)}: ${isUnknownCommand ? 'command not found' : reason}`;
}

/** Takes an event into `ending`, if it is about how the command ended. */
export function noteEnding(ending: Ending, report: HelperEvent): void {
  if (report.event === 'not-run') ending.notRun = whyNotRun(report.path, errnoInfo(report.errno));
  else if (report.event === 'leftover') ending.leftovers.push(report.name);
  else if (report.event === 'exited') ending.exitCode = report.status;
  else if (report.event === 'killed') ending.signal = signalName(report.signal);
}
