// Which signals this process was started with as ignored, as under nohup. Node resets them all
// before any script runs, so they are inferred from what their causes leave behind.
import { readProcLink, readProcText } from './linux.js';

/** Linux's numbers. A mask has bit N - 1 for signal N. */
const NUMBERS = {
  SIGHUP: 1,
  SIGINT: 2,
  SIGQUIT: 3,
  SIGUSR1: 10,
  SIGUSR2: 12,
  SIGPIPE: 13,
  SIGTERM: 15,
};
const SIGTSTP = 20;

type Name = keyof typeof NUMBERS;

const SHELL = /^-?(sh|ash|dash|bash|ksh|mksh|zsh)$/;
const O_WRONLY = 1;
const ACCESS_MODE = 0o3;

/** A child starts with what its parent ignores, but for what the parent ignores only for itself. */
function ignoredByParent(): Name[] {
  const status = readProcText(`${process.ppid}/status`) ?? '';
  const mask = parseInt(/^SigIgn:\s*\w*(\w{8})$/m.exec(status)?.[1] ?? '0', 16);
  const isIgnored = (signal: number): boolean => (mask & (1 << (signal - 1))) !== 0;
  const ignored = (Object.keys(NUMBERS) as Name[]).filter((name) => isIgnored(NUMBERS[name]));
  const passedOn: Name[] = ['SIGHUP', 'SIGUSR1', 'SIGUSR2'];
  if (ignored.every((name) => passedOn.includes(name))) return ignored;

  // system() ignores SIGINT and SIGQUIT while it waits, and Python and Node ignore SIGPIPE. An
  // interactive shell ignores SIGTSTP and SIGTERM, and every bash SIGQUIT.
  const program = readProcLink(`${process.ppid}/exe`)?.split('/').at(-1) ?? '';
  if (SHELL.test(program) && !isIgnored(SIGTSTP)) {
    passedOn.push('SIGINT', 'SIGPIPE', 'SIGTERM');
    if (isIgnored(NUMBERS.SIGINT)) passedOn.push('SIGQUIT');
  }
  return ignored.filter((name) => passedOn.includes(name));
}

function isUnderNohup(): boolean {
  // bash, zsh and ksh put the program that they started into $_.
  if (process.env._?.endsWith('/nohup')) return true;
  if (readProcLink('self/fd/1')?.endsWith('/nohup.out')) return true;
  // In place of a terminal, GNU's nohup gives a stdin that cannot be read.
  const flags = /^flags:\s*(\d+)/m.exec(readProcText('self/fdinfo/0') ?? '')?.[1] ?? '0';
  return (parseInt(flags, 8) & ACCESS_MODE) === O_WRONLY;
}

let found: NodeJS.Signals[] | undefined;

/** Call early, while the parent is still there. */
export function ignoredSignals(): readonly NodeJS.Signals[] {
  found ??= [
    ...new Set<Name>([...ignoredByParent(), ...(isUnderNohup() ? ['SIGHUP' as const] : [])]),
  ];
  return found;
}
