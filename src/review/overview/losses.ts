// Sums up what cannot be got back, for the top of the screen: a line for each reason, which names
// the files that would be missed most.
import { isDirectory } from '../../base/fs/stat.js';
import { nameOf, parentOf } from '../../base/paths.js';
import { formatSize } from '../../base/text/units.js';
import type { Assessment } from '../../explain/impact/levels.js';
import { PRECIOUS } from '../../explain/impact/overwrites.js';
import { VERDICTS } from '../../explain/impact/rules.js';
import { countOf, type ReviewEntry, shown } from '../entries.js';
import type { Review } from '../review.js';
import { lostBytes, type Section } from '../sections.js';
import { entriesIn } from '../tree.js';

export interface LossSummary {
  title: string;
  /** To follow the title, if there is room. */
  size?: string;
  names: string[];
  /** How many there are, named or not. */
  count: number;
}

const MOST_NAMED = 20;
/** The findings say more about any other loss, such as that of commits or of a table. */
const OF_FILES = new Set<Assessment>(Object.values(VERDICTS));
for (const told of [VERDICTS.commitsLost, VERDICTS.stashLost, VERDICTS.historyUnknown])
  OF_FILES.delete(told);
const LOG = /\.log(\.\d+)?(\.gz)?$/;
/** What a package has put there can be had again, all but the edits. */
const SETTINGS = /^\/etc\//;

/** Photos and documents come first, then other data, then the machine's settings, and logs last. */
function rankOf(path: string): number {
  if (PRECIOUS.test(path)) return 0;
  if (LOG.test(path)) return 3;
  return SETTINGS.test(path) ? 2 : 1;
}

/** In the order in which they would be missed. */
export const worstFirst = (entries: readonly ReviewEntry[]): ReviewEntry[] =>
  entries
    .map((entry) => ({
      entry,
      rank: rankOf(entry.change.path),
      size: entry.change.before?.size ?? 0,
    }))
    .sort((a, b) => a.rank - b.rank || b.size - a.size)
    .map(({ entry }) => entry);

function summaryOf({ names }: Review, { title, nodes }: Section): LossSummary[] {
  const entries = entriesIn(nodes);
  const verdict = entries[0]?.assessment;
  if (!verdict || !OF_FILES.has(verdict)) return [];
  const named = (path: string): string => shown(names.short(path));
  if (verdict === VERDICTS.repositoryDeleted) {
    const tops = entries
      .filter(({ change }) => nameOf(change.path) === 'objects')
      .map(({ change }) => named(parentOf(change.path)));
    return [{ title, names: tops.slice(0, MOST_NAMED), count: tops.length }];
  }
  const files = entries.filter(({ change }) => !isDirectory(change.before));
  const worst = worstFirst(files).slice(0, MOST_NAMED);
  const count = countOf(files);
  return [
    {
      title,
      size: formatSize(lostBytes(files)),
      names: worst.map(({ change }) => named(change.path)),
      count,
    },
  ];
}

/** None where the only loss has the first row of the screen anyway. */
export function lossesIn(review: Review, sections: readonly Section[]): LossSummary[] {
  const all = sections.flatMap((section) => (section.isLoss ? summaryOf(review, section) : []));
  const isAlone =
    review.findings.length === 0 && sections.filter(({ kind }) => kind === 'high').length === 1;
  return isAlone && all[0]?.count === 1 ? [] : all;
}
