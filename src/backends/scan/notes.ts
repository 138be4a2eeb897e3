// Notes for the reviewer that every backend's scan words alike.
import { quotePath } from '../../text/quote.js';
import { formatNumber } from '../../text/units.js';

const MOST_NAMED = 3;

/** One note that names some paths, or no note if there are no paths. */
export function noteAbout(
  paths: readonly string[],
  sentence: (list: string, isOne: boolean) => string,
): string[] {
  if (paths.length === 0) return [];
  const named = paths.slice(0, MOST_NAMED).map(quotePath).join(', ');
  const more = paths.length - MOST_NAMED;
  const list = more > 0 ? `${named} and ${formatNumber(more)} more` : named;
  return [sentence(list, paths.length === 1)];
}

/** For paths that the scan leaves out, although the command has written there. */
export function noteDropped(paths: readonly string[]): string[] {
  return noteAbout(
    paths,
    (list) =>
      `what the command put in place of ${list} is dropped, since that is hidden, shared or whatif's own`,
  );
}
