// Notes for the reviewer that every backend's scan words alike.
import { quotePath } from '../../base/text/quote.js';
import { listed } from '../../base/text/units.js';

const MOST_NAMED = 3;

/** One note that names some paths, or no note if there are no paths. */
export function noteAbout(
  paths: readonly string[],
  sentence: (list: string, isOne: boolean) => string,
  most = MOST_NAMED,
): string[] {
  if (paths.length === 0) return [];
  return [sentence(listed(paths, most, quotePath), paths.length === 1)];
}

/** For paths that the scan leaves out, although the command has written there. */
export function noteDropped(paths: readonly string[]): string[] {
  return noteAbout(
    paths,
    (list) =>
      `what the command put in place of ${list} is dropped, since that is hidden, shared or whatif's own`,
  );
}
