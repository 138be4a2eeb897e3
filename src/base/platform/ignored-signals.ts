// Which signals this process was started with as ignored, as under nohup. Node resets them all
// before any script runs, so they are read from the traces that are left.
import { constants } from 'node:os';
import { join } from 'node:path';
import { attempt } from '../errors.js';
import { isLinux } from './index.js';
import { readProcLink, readProcText } from './linux.js';

/** Set by the build: where `dist` is. */
declare const DIST: string;

type Signal = NodeJS.Signals;

const SHELL = /^(sh|ash|dash|bash|ksh|mksh|zsh)$/;
/** Job control and the helper's own waiting depend on these. */
const NEVER_IGNORED: Signal[] = ['SIGTSTP', 'SIGTTIN', 'SIGTTOU', 'SIGCHLD'];
const O_WRONLY = 1;
const ACCESS_MODE = 0o3;

/** The mask has bit N for signal N. */
function signalsIn(mask: number): Signal[] {
  if (mask === 0) return [];
  const names = Object.keys(constants.signals) as Signal[];
  return names.filter((name) => mask & (1 << constants.signals[name]));
}

/**
 * Exact, but for SIGINT, SIGTERM, SIGUSR1 and SIGPIPE, which Node goes on to handle. Undefined
 * without the addon, which is only for x86-64: see native/addon/reset-signals.c.
 */
function resetByNode(): Signal[] | undefined {
  if (process.arch !== 'x64') return undefined;
  const addon: { exports: unknown } = { exports: {} };
  attempt(() => process.dlopen(addon, join(DIST, 'addon', 'linux-x64.node')));
  if (typeof addon.exports !== 'number') return undefined;
  const signals = signalsIn(addon.exports);
  // Nobody ignores this one. So it is a Node that resets every signal, ignored or not.
  return signals.includes('SIGCONT') ? undefined : signals;
}

/** A child starts with what its parent ignores, but for what the parent ignores only for itself. */
function ignoredByParent(): Signal[] {
  const status = readProcText(`${process.ppid}/status`) ?? '';
  const hex = /^SigIgn:\s*\w*(\w{8})$/m.exec(status)?.[1] ?? '0';
  const ignored = signalsIn(parseInt(hex, 16) << 1);
  if (ignored.length === 0) return [];

  // system() ignores SIGINT and SIGQUIT while it waits, and Python and Node ignore SIGPIPE. An
  // interactive shell ignores SIGTSTP and SIGTERM, and every bash SIGQUIT.
  const passedOn: Signal[] = ['SIGHUP', 'SIGUSR1', 'SIGUSR2'];
  const program = readProcLink(`${process.ppid}/exe`)?.split('/').at(-1) ?? '';
  if (SHELL.test(program) && !ignored.includes('SIGTSTP')) {
    passedOn.push('SIGINT', 'SIGPIPE', 'SIGTERM');
    if (ignored.includes('SIGINT')) passedOn.push('SIGQUIT');
  }
  return ignored.filter((name) => passedOn.includes(name));
}

function hasTraceOfNohup(): boolean {
  // bash, zsh and ksh put the program that they started into $_.
  if (process.env._?.endsWith('/nohup')) return true;
  if (readProcLink('self/fd/1')?.endsWith('/nohup.out')) return true;
  // In place of a terminal, GNU's nohup gives a stdin that cannot be read.
  const flags = /^flags:\s*(\d+)/m.exec(readProcText('self/fdinfo/0') ?? '')?.[1] ?? '0';
  return (parseInt(flags, 8) & ACCESS_MODE) === O_WRONLY;
}

function findIgnored(): Signal[] {
  const own: Signal[] = resetByNode() ?? (hasTraceOfNohup() ? ['SIGHUP'] : []);
  // What a script starts with "&" has /dev/null as its input, and ignores these two together.
  const isInBackground = own.includes('SIGQUIT') && readProcLink('self/fd/0') === '/dev/null';
  if (isInBackground) own.push('SIGINT');
  const all = new Set([...own, ...ignoredByParent()]);
  return [...all].filter((name) => !NEVER_IGNORED.includes(name));
}

let found: Signal[] | undefined;

/** The first call must come before any signal gets a listener. */
export function ignoredSignals(): readonly Signal[] {
  found ??= isLinux ? findIgnored() : [];
  return found;
}
