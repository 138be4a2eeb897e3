// Errors as the helper would give them. Their numbers differ between platforms, so they go by name.
import { getSystemErrorMap } from 'node:util';
import { codeOf, systemError } from '../../errors.js';
import { isAborted } from '../../progress.js';

// libuv has no number for ESTALE, so base/errors.ts uses Linux's.
const ESTALE = 116;
// Linux's and macOS's; only for a libuv that does not list it.
const EIO = 5;

const numbers = new Map([...getSystemErrorMap()].map(([errno, [code]]) => [code, -errno]));
numbers.set('ESTALE', ESTALE);

/** The filesystem, or our rights, do not allow this metadata. As in native/common/errors.h. */
export const NOT_POSSIBLE_HERE = ['EPERM', 'EACCES', 'EINVAL', 'ENOTSUP', 'ENOSYS', 'EOVERFLOW'];

/** A code that has no number counts as an I/O error. */
export const errnoOf = (code: string | undefined): number =>
  numbers.get(code ?? '') ?? numbers.get('EIO') ?? EIO;

export const failure = (code: string, syscall: string, path: string): NodeJS.ErrnoException =>
  systemError(errnoOf(code), syscall, path);

/** Makes an error of Node's speak of our operation, and not of the system call inside it. */
export function blame(error: unknown, operation: string, path: string, dest?: string): unknown {
  if (!(error instanceof Error) || isAborted(error)) return error;
  return Object.assign(error, { syscall: operation, path, dest });
}

/** Gives undefined if the call fails with one of the codes. */
export function tolerating<T>(codes: readonly string[], call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    if (codes.includes(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}
