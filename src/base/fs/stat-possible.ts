// Stats of the paths that can be looked at, for callers that can do without the others.
import { askEach, isStatAnswer } from './batch.js';
import type { Stat } from './stat.js';

/** Passes over a path that is missing, or lies in a directory that is closed to us. */
export function statWherePossible<T>(
  items: Iterable<T>,
  pathOf: (item: T) => string,
  receive: (item: T, stat: Stat) => void,
): Promise<void> {
  return askEach(
    items,
    (item) => ['stat', pathOf(item)],
    (item, answer) => {
      if (isStatAnswer(answer)) receive(item, answer);
    },
  );
}
