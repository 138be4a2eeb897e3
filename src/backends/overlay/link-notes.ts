// What the review says of changed files that have further hard links.
import type { Disturbance } from '../../base/disturbance.js';
import { quotePath } from '../../base/text/quote.js';
import { counted } from '../../base/text/units.js';
import type { UnlistedLinks } from '../scan/hard-links.js';
import { noteAbout } from '../scan/notes.js';
import type { Privilege } from './privilege.js';

/** The commit reaches names that the review cannot list. */
export function noteUnlistedLinks(files: readonly UnlistedLinks[]): string[] {
  const links = counted(
    files.reduce((sum, { count }) => sum + count, 0),
    'more hard link',
  );
  return noteAbout(
    files.map(({ path }) => path),
    (list, isOne) =>
      `${list} ${isOne ? 'has' : 'have'} ${links}, not listed, that will change with ${isOne ? 'it' : 'them'}`,
  );
}

const CAUSES: Record<Privilege, string> = {
  user: 'only as root can whatif follow a write through a hard link',
  root: 'whatif could not follow the change to them',
};

export function describeSplit(paths: readonly string[], privilege: Privilege): Disturbance[] {
  const [first, ...more] = new Set(paths);
  if (first === undefined) return [];
  const verb = more.length > 0 ? `and ${counted(more.length, 'more file')} have` : 'has';
  const text = `${quotePath(first)} ${verb} other hard links, which keep the old content: ${CAUSES[privilege]}`;
  return [{ code: 'wrong-result', text }];
}
