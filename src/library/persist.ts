// The option `persist` of the library.
import { asWhatifError } from '../base/errors.js';
import { quotePath } from '../base/text/quote.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import type { AccessResult } from './access-types.js';

/**
 * Throws on a bad glob. Gives what to call after the run. What that cannot commit stays in the
 * sandbox and is told to `notice`, since a rejection would cost the caller the whole sandbox.
 */
export async function preparePersist(
  globs: readonly string[],
  cwd: string,
  notice: (message: string) => void,
): Promise<(sandbox: Sandbox) => Promise<AccessResult['persisted']>> {
  const { persist, persistTest } = await import('../sandbox/persist.js');
  const matches = persistTest(globs, cwd);
  return async (sandbox) => {
    try {
      const { committed, problems } = await persist(sandbox, matches, {
        undoLine: (id) => `whatif undo ${id}`,
      });
      for (const { path, reason } of problems)
        notice(`${quotePath(path)} was not persisted: ${reason}`);
      if (!committed) return undefined;
      return {
        id: committed.record?.id,
        paths: Array.from(committed.changes, ({ path }) => path),
      };
    } catch (error) {
      notice(`nothing was persisted: ${asWhatifError(error).message}`);
      return undefined;
    }
  };
}
