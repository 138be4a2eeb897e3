import { getSystemErrorMap } from 'node:util';
import { quotePath } from '../text/quote.js';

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

/** The errno name of a failed system call, such as ENOENT. */
export const codeOf = (error: unknown): string | undefined =>
  (error as NodeJS.ErrnoException | undefined)?.code;

// libuv has no text for these.
const MORE_ERRNOS: Record<number, [string, string]> = {
  116: ['ESTALE', 'it was changed or replaced meanwhile'],
  122: ['EDQUOT', 'disk quota exceeded'],
};

// Node builds it anew for each call.
let errnos: Map<number, [string, string]> | undefined;

export const errnoInfo = (errno: number): [code: string, text: string] =>
  (errnos ??= getSystemErrorMap()).get(-errno) ??
  MORE_ERRNOS[errno] ?? [`E${errno}`, `error ${errno}`];

export function systemError(errno: number, syscall: string, path: string): NodeJS.ErrnoException {
  const [code, text] = errnoInfo(errno);
  return Object.assign(new Error(text), { code, errno: -errno, syscall, path });
}

/** The cause alone: "permission denied". */
export function reasonOf(error: unknown): string {
  const { errno, message } = error as NodeJS.ErrnoException;
  return typeof errno === 'number' ? errnoInfo(-errno)[1] : message;
}

/** The cause with the operation and path: "cannot mkdir /x: permission denied". */
export function describe(error: unknown): string {
  const { syscall, path, dest } = error as NodeJS.ErrnoException & { dest?: string };
  if (!syscall || !path) return reasonOf(error);
  const [first, second] = [quotePath(path), quotePath(String(dest))];
  const phrases: Record<string, string> = {
    exchange: `replace ${second}`,
    overwrite: `rewrite ${second}`,
    expect: `go on with ${first}`,
  };
  for (const name of ['move', 'copy', 'link']) phrases[name] = `${name} ${first} to ${second}`;
  return `cannot ${(dest === undefined ? undefined : phrases[syscall]) ?? `${syscall} ${first}`}: ${reasonOf(error)}`;
}

export const asWhatifError = (error: unknown, code: ErrorCode = 'FAILED'): WhatifError =>
  error instanceof WhatifError ? error : new WhatifError(code, describe(error), { cause: error });

/** For a look that may fail for any reason, where not knowing is an answer. */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
