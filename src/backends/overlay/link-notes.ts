// What the review says of changed files that have further hard links.
import type { Disturbance } from '../../base/disturbance.js';
import { quotePath } from '../../base/text/quote.js';
import { counted } from '../../base/text/units.js';
import type { UnlistedLinks } from '../scan/hard-links.js';
import type { Privilege } from './privilege.js';

const MOST_NOTES = 3;

/** The commit reaches names that the review cannot list. */
export function noteUnlistedLinks(files: readonly UnlistedLinks[]): string[] {
  const notes = files.map(({ path, count }) => {
    const links = counted(count, 'more hard link');
    return `${quotePath(path)} has ${links}, not listed, that will change with it`;
  });
  if (notes.length <= MOST_NOTES) return notes;
  const shown = notes.slice(0, MOST_NOTES - 1);
  const rest = counted(notes.length - shown.length, 'more file');
  return [...shown, `${rest} have hard links that are not listed`];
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
