// Asks the helper which filesystems answer: native/files/probe.c.
import { askOnce } from './spawn.js';

const TIMEOUT_MS = 1500;

/**
 * The errno of each path that cannot be used, which is ETIMEDOUT if its filesystem does not answer.
 * Each is tried in a process of its own, since one may hang. That also triggers an automount.
 */
export async function probePaths(
  helper: string,
  paths: readonly string[],
): Promise<Map<string, number>> {
  const failures = new Map<string, number>();
  if (paths.length === 0) return failures;
  const errnos = await askOnce(helper, { name: 'probe', timeoutMs: TIMEOUT_MS, paths });
  for (const [index, path] of paths.entries()) {
    const errno = Number(errnos[index]);
    if (errno !== 0) failures.set(path, errno);
  }
  return failures;
}
