// Finds what a tar layer cannot carry of a new version.
import { xattrNames } from '../../tree/describe.js';
import type { View } from '../../base/stream.js';
import type { Pair } from '../../explain/diff/pairs.js';
import type { Change } from '../../tree/model.js';
import { diskSize, inodeOf, isHardLinked, type Stat } from '../../base/fs/stat.js';
import { altersOtherNames } from '../export.js';
import { hasLargeHoles } from './sparse.js';

/** Fewer bytes of holes are not worth a word. */
const NOTABLE_HOLES = 1 << 20;

/** The key of a PAX record ends at the first "=". */
export const isStorableXattr = (name: string): boolean => !name.includes('=');

/** Gives a test of whether an inode has more names than there are among `stats`. */
function missingNamesTest(stats: readonly (Stat | undefined)[]): (stat: Stat) => boolean {
  const nameCounts = new Map<string, number>();
  for (const stat of stats) {
    if (!stat || !isHardLinked(stat)) continue;
    const inode = inodeOf(stat);
    nameCounts.set(inode, (nameCounts.get(inode) ?? 0) + 1);
  }
  return (stat) => isHardLinked(stat) && (nameCounts.get(inodeOf(stat)) ?? 0) < stat.links;
}

/** Gives a test of whether a new version shares its inode with a name that the layer lacks. */
function outsideLinkTest(pairs: readonly Pair[]): (change: Change, after: Stat) => boolean {
  const lacksNewNames = missingNamesTest(pairs.map(({ next }) => next?.stat));
  const lacksHostNames = missingNamesTest(pairs.map(({ change }) => change.before));
  const hostVersions = new Map(pairs.map(({ change }) => [change.path, change.before]));
  return (change, after) => {
    if (lacksNewNames(after)) return true;
    if (change.linkTo !== undefined) {
      const target = hostVersions.get(change.linkTo);
      return !target || lacksHostNames(target);
    }
    return change.before !== undefined && altersOtherNames(change) && lacksHostNames(change.before);
  };
}

const isLinked = ({ before, after }: Change): boolean =>
  isHardLinked(before) || isHardLinked(after);

/** Gives a function that lists what is lost of one of the pairs. */
export function lossFinder(pairs: View<Pair>): (pair: Pair) => string[] {
  const hasLinkOutside = outsideLinkTest([...pairs.filter(({ change }) => isLinked(change))]);
  return ({ change, next }) => {
    if (!next) return [];
    const { stat } = next;
    const losses: string[] = [];
    if (stat.type === 'socket') losses.push('a socket');
    if (stat.type === 'file' && stat.size - diskSize(stat) >= NOTABLE_HOLES && !hasLargeHoles(stat))
      losses.push('holes, which are written out as zeros');
    if (hasLinkOutside(change, stat)) losses.push('a hard link to a file that is not in the layer');
    if (!xattrNames(stat).every(isStorableXattr))
      losses.push('an extended attribute with "=" in its name');
    return losses;
  };
}
