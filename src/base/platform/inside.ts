// Whether whatif itself was started by a command in a sandbox, and how it then reaches the whatif
// that runs that sandbox.
import { readProcList } from './linux.js';

export const SOCKET_NAME = '.whatif';

/**
 * The clone backend sets these: where its socket is, and which store the command must leave alone.
 */
export const SOCKET_VARIABLE = 'WHATIF_SOCKET';
export const STORE_VARIABLE = 'WHATIF_OUTER_STORE';

/** Behind an overlay, process 1 is the helper. That holds whatever became of the environment. */
function isBehindOverlay(): boolean {
  const [, protocol, mode] = readProcList('1/cmdline') ?? [];
  return protocol?.startsWith('--protocol=') === true && mode === 'sandbox';
}

/** Undefined outside a sandbox. */
export function ownSocket(): string | undefined {
  return process.env[SOCKET_VARIABLE] || (isBehindOverlay() ? `/dev/${SOCKET_NAME}` : undefined);
}
