// The error that whatif reports to its user, and the wording of failed system calls.
import { getSystemErrorMap } from 'node:util';
import { quotePath } from './text/quote.js';

export type ErrorCode =
  /** An option, pattern or argument is wrong. */
  | 'USAGE'
  /** There is no such sandbox or commit, or it is not one of ours. */
  | 'NOT_FOUND'
  /** Another process is using the sandbox. */
  | 'BUSY'
  /** The sandbox could not be made, so the command did not run. */
  | 'NO_SANDBOX'
  /** The host changed since the sandbox took its version. Nothing was touched. */
  | 'CONFLICT'
  /** Permissions, space or a mount stand in the way. Nothing was touched. */
  | 'REFUSED'
  /** Stopped by the caller's signal. A commit has been rolled back. */
  | 'ABORTED'
  /** A file operation failed. A commit has been rolled back, unless the message says otherwise. */
  | 'FAILED';

export interface Problem {
  path: string;
  reason: string;
}

export class WhatifError extends Error {
  override readonly name = 'WhatifError';
  readonly code: ErrorCode;
  /** What to do about it. */
  readonly hint: string | undefined;
  /** The paths at fault, for CONFLICT and REFUSED. */
  readonly problems: readonly Problem[];

  constructor(
    code: ErrorCode,
    message: string,
    details: { hint?: string; problems?: readonly Problem[]; cause?: unknown } = {},
  ) {
    super(message, { cause: details.cause });
    this.code = code;
    this.hint = details.hint;
    this.problems = details.problems ?? [];
  }
}

/** What Node and the helper add to the error of a failed file operation. Any may be missing. */
export function failedCallOf(error: unknown): { syscall?: string; path?: string; dest?: string } {
  return typeof error === 'object' && error !== null ? error : {};
}

/** The errno name of a failed system call, such as ENOENT. */
export const codeOf = (error: unknown): string | undefined =>
  (error as NodeJS.ErrnoException | undefined)?.code;

/** There is no such entry, or a file stands where one of its parents should. */
export const isAbsence = (error: unknown): boolean =>
  codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR';

/** For an option or argument that cannot be followed. */
export function refuseUsage(message: string, hint: string): never {
  throw new WhatifError('USAGE', message, { hint });
}

type ErrnoInfo = [code: string, text: string];

/** Linux's numbers that libuv has no text for. */
const MORE_ERRNOS: Record<number, ErrnoInfo> = {
  116: ['ESTALE', 'it was changed or replaced meanwhile'],
  122: ['EDQUOT', 'disk quota exceeded'],
};

/** By negative number. It is kept, since Node builds it anew for each call. */
let libuvErrnos: Map<number, ErrnoInfo> | undefined;

/** The name and the text of a positive errno. */
export function errnoInfo(errno: number): ErrnoInfo {
  libuvErrnos ??= getSystemErrorMap();
  return libuvErrnos.get(-errno) ?? MORE_ERRNOS[errno] ?? [`E${errno}`, `error ${errno}`];
}

/** An error like those of `node:fs`, for a system call that failed in the helper. */
export function systemError(errno: number, syscall: string, path: string): NodeJS.ErrnoException {
  const [code, text] = errnoInfo(errno);
  return Object.assign(new Error(text), { code, errno: -errno, syscall, path });
}

/** The cause alone: "permission denied". */
export function reasonOf(error: unknown): string {
  const { errno, message } = error as NodeJS.ErrnoException;
  return typeof errno === 'number' ? errnoInfo(-errno)[1] : message;
}

/** What was tried, as words to follow "cannot". The names are those of fs/operations.ts. */
function operationPhrase(operation: string, path: string, dest: string | undefined): string {
  const first = quotePath(path);
  if (dest === undefined) return `${operation} ${first}`;
  const second = quotePath(String(dest));
  switch (operation) {
    case 'exchange':
      return `replace ${second}`;
    case 'overwrite':
      return `rewrite ${second}`;
    case 'expect':
      return `go on with ${first}`;
    case 'move':
    case 'copy':
    case 'link':
      return `${operation} ${first} to ${second}`;
    default:
      return `${operation} ${first}`;
  }
}

/** The cause with the operation and path: "cannot mkdir /x: permission denied". */
export function describe(error: unknown): string {
  const { syscall, path, dest } = failedCallOf(error);
  if (!syscall || !path) return reasonOf(error);
  return `cannot ${operationPhrase(syscall, path, dest)}: ${reasonOf(error)}`;
}

/** Any error as one to report. `code` is for one that is not a WhatifError yet. */
export const asWhatifError = (error: unknown, code: ErrorCode = 'FAILED'): WhatifError =>
  error instanceof WhatifError ? error : new WhatifError(code, describe(error), { cause: error });

/** Gives undefined if `action` throws. Only for a probe, where not knowing is an answer. */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** For work that is begun now and awaited later. Its failure does not count as unhandled till then. */
export function ahead<T>(work: Promise<T>): Promise<T> {
  work.catch(() => {});
  return work;
}
