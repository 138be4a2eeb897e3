// What the user who typed `sudo whatif` had before sudo changed it.
import { exactEnvironment, nameIn } from './own-process.js';
import { processStatus, readProcList, readProcText } from './linux.js';

export interface Caller {
  /** As NAME=value. */
  environment: string[];
  umask?: number | undefined;
}

const SUDO_VARIABLE = /^SUDO_(COMMAND|USER|UID|GID|HOME|TTY)=/;
const ASSIGNMENT = /^[A-Za-z_]\w*=/;

const isSudo = (pid: number): boolean => /^sudo(-rs)?$/.test(processStatus(pid)?.name ?? '');

function isCaller(user: string): boolean {
  const { SUDO_USER, SUDO_UID, SUDO_GID } = process.env;
  return [SUDO_USER, SUDO_UID, `${SUDO_UID}:${SUDO_GID}`].includes(user);
}

/** With a terminal, sudo is two processes. */
function umaskBefore(sudo: number): number | undefined {
  let pid = sudo;
  while (isSudo(pid)) pid = processStatus(pid)?.parent ?? 0;
  const octal = /^Umask:\s*(\d+)/m.exec(readProcText(`${pid}/status`) ?? '')?.[1];
  return octal === undefined ? undefined : parseInt(octal, 8);
}

/** Undefined unless `user`, as --user takes it, is the one who called sudo. */
export function callerOfSudo(user: string): Caller | undefined {
  if (!isCaller(user)) return undefined;
  const own = exactEnvironment();
  const sudo = process.ppid;
  const original = isSudo(sudo) ? readProcList(`${sudo}/environ`) : undefined;
  // From a shell of root's. Installers that find these variables take themselves for root.
  if (!original) return { environment: own.filter((entry) => !SUDO_VARIABLE.test(entry)) };

  // As in `sudo NAME=value whatif`, or `sudo env NAME=value whatif`.
  const words = readProcList(`${sudo}/cmdline`) ?? [];
  const assigned = words.filter((word) => ASSIGNMENT.test(word) && own.includes(word));
  const replaced = new Set(assigned.map(nameIn));
  const kept = original.filter((entry) => !replaced.has(nameIn(entry)));
  return { environment: [...kept, ...assigned], umask: umaskBefore(sudo) };
}
