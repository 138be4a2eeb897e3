// Permission bits on Windows, which has only a read-only attribute.
// Node reports 666 or 444 there, for directories too. The rest of whatif, and whoever unpacks an
// export on Unix, would read that as "anybody may write" and "nobody may enter".
import { isWindows } from './index.js';

const OWNER_WRITES = 0o200;

/**
 * The mode that such an entry usually has on Unix. Off Windows, and given its own result, it
 * changes nothing.
 */
export function posixMode(type: string, mode: number): number {
  if (!isWindows) return mode;
  if (type === 'symlink') return 0o777;
  const readOnly = type === 'directory' ? 0o555 : 0o444;
  return readOnly | (mode & OWNER_WRITES);
}
