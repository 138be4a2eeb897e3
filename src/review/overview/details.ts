// What a row of the review says after its name: the kind of change, sizes, and conflicts.
import { sep } from 'node:path';
import { parentOf } from '../../base/paths.js';
import { isDirectory, isHardLinked, type Stat } from '../../base/fs/stat.js';
import type { Style } from '../../base/terminal/colour.js';
import type { Phrase } from '../../base/terminal/layout.js';
import { counted, formatNumber, formatSize } from '../../base/text/units.js';
import { describeAttributes } from '../../tree/describe.js';
import { countLines } from '../../explain/diff/text.js';
import { causesByChange } from '../../conflict/index.js';
import { isBareTimestamp } from '../../explain/impact/bookkeeping.js';
import { type Change, newBytes, originOf, statOf } from '../../tree/model.js';
import { changesOf, countOf, type ReviewEntry, shown } from '../entries.js';
import type { Review } from '../review.js';
import { actionOf, ACTIONS, type ChangeAction, Tally } from '../tree.js';
import type { Cause } from '../../conflict/model.js';
import { reasonFor } from '../../conflict/reasons.js';
import type { Row } from './fold.js';

const STYLE_OF: Record<ChangeAction, Style> = {
  added: 'green',
  modified: 'yellow',
  renamed: 'cyan',
  deleted: 'red',
};

const DIRECTORY: [string, string] = ['directory', 'directories'];

const withCommas = (phrases: readonly Phrase[]): Phrase[] =>
  phrases.map(([text, style], index) => [index < phrases.length - 1 ? `${text},` : text, style]);

/** "3 files added", "2 deleted": the first has the noun. */
function counts(
  numbers: Record<ChangeAction, number>,
  actions: readonly ChangeAction[],
  noun: [string, string?],
): Phrase[] {
  return actions
    .filter((action) => numbers[action] > 0)
    .map((action, index) => [
      `${index > 0 ? formatNumber(numbers[action]) : counted(numbers[action], ...noun)} ${action}`,
      STYLE_OF[action],
    ]);
}

/** Directories that come and go with files are not worth a word. */
function tallied({ files, directories }: Tally): Phrase[] {
  const notable = ACTIONS.filter(
    (action) => action === 'modified' || action === 'renamed' || files[action] === 0,
  );
  return [...counts(files, ACTIONS, ['file']), ...counts(directories, notable, DIRECTORY)];
}

/** It begins with the count and the size that `list` and a commit give, and then says what they are. */
export function totals({ changes, entries, findings }: Review): Phrase[] {
  const counting = entries.filter(({ isBookkeeping }) => !isBookkeeping);
  if (counting.length === 0 && findings.some(({ topic }) => topic === 'git'))
    return [[`${counted(changes.length, 'change')}, in git's own files and other records.`]];
  if (counting.length === 0)
    return [[entries.length > 0 ? 'Only bookkeeping has changed.' : 'No changes to show.']];
  const { files, directories, removed } = new Tally(counting);
  const written = newBytes(changes);
  const sizes = [
    written > 0 && `${formatSize(written)} written`,
    removed > 0 && `${formatSize(removed)} removed`,
  ]
    .filter(Boolean)
    .join(', ');
  const parts = [...counts(files, ACTIONS, ['file']), ...counts(directories, ACTIONS, DIRECTORY)];
  const bookkeeping = countOf(entries) - countOf(counting);
  if (bookkeeping > 0) parts.push([`${formatNumber(bookkeeping)} of bookkeeping`, 'dim']);
  const phrases: Phrase[] = [[`${counted(changes.length, 'change')}:`], ...withCommas(parts)];
  return sizes ? [...phrases, [`(${sizes})`, 'dim']] : phrases;
}

/** What a folded row stands for. */
export function contents(entries: readonly ReviewEntry[]): Phrase[] {
  if (entries.every(({ change }) => isBareTimestamp(change)))
    return [[counted(countOf(entries), 'new timestamp'), 'dim']];
  const tally = new Tally(entries);
  const { files, written, removed } = tally;
  const phrases = tallied(tally);
  // How git shuffles its own files says nothing.
  if (phrases.length > 1 && entries.every(({ isBookkeeping }) => isBookkeeping))
    return [[counted(countOf(entries), 'change'), 'dim']];
  if (files.added > 0) phrases[0] = [`+${counted(files.added, 'file')}`, 'green'];
  // Of a mixture, one size would say nothing.
  return withCommas(
    phrases.length === 1 && files.modified === 0 && written + removed > 0
      ? [...phrases, [formatSize(written || removed), 'dim']]
      : phrases,
  );
}

/** Lines added and removed, or else sizes. */
async function amount({ set }: Review, { change, commit }: ReviewEntry): Promise<Phrase[]> {
  if (change.relinked) {
    const isLinked = change.linkTo !== undefined || isHardLinked(change.after);
    return [[isLinked ? 'now a hard link' : 'no longer a hard link', 'magenta']];
  }
  const sizes = [change.before, change.after].flatMap((stat) =>
    stat?.type === 'file' ? [stat.size] : [],
  );
  if (sizes.length === 0) return [];
  const lines = commit ? commit.lines : await countLines(set, change);
  if (commit && !(lines?.added || lines?.removed)) return [];
  if (!lines) return [[[...new Set(sizes.map(formatSize))].join(' -> '), 'dim']];
  const phrases: Phrase[] = [];
  if (lines.added > 0) phrases.push([`+${formatNumber(lines.added)}`, 'green']);
  if (lines.removed > 0) phrases.push([`-${formatNumber(lines.removed)}`, 'red']);
  return phrases.length > 0
    ? phrases
    : [[sizes.every((size) => size === 0) ? 'empty' : 'same content', 'dim']];
}

const typeOf = ({ type }: Stat): string => (type === 'fifo' ? 'named pipe' : type);

/** What about a new file is not as usual. */
function peculiarities(stat: Stat): Phrase[] {
  const { type, mode } = stat;
  if (type !== 'file') return type === 'directory' || type === 'symlink' ? [] : [[typeOf(stat)]];
  if (mode & 0o7000) return [[`mode ${mode.toString(8)}`, 'magenta']];
  return mode & 0o111 ? [['executable', 'dim']] : [];
}

function attributeChanges(change: Change): Phrase[] {
  // Times are worth a word only where nothing else differs.
  if (isBareTimestamp(change)) return [['new timestamp', 'magenta']];
  if (!change.before || !change.after) return [];
  const attributes = describeAttributes({ ...change, kind: 'modified' });
  return attributes ? withCommas(attributes.split(', ').map((text) => [text, 'magenta'])) : [];
}

/** The commit's own verdict, so that a conflict can be seen and picked around. */
function conflictMarks(
  { conflicts, resolutions }: Review,
  { entry, folded }: Pick<Row, 'entry' | 'folded'>,
): Phrase[] {
  if (conflicts.length === 0) return [];
  if (entry && resolutions.has(entry.change)) return [["(merged with the host's)", 'cyan']];
  const causes = causesByChange(conflicts);
  for (const change of resolutions.keys()) causes.delete(change);
  const causeOf = (each: ReviewEntry): Cause | undefined =>
    changesOf(each)
      .map((change) => causes.get(change))
      .find(Boolean);
  const own = entry && causeOf(entry);
  if (own) return [[`(${reasonFor(own)})`, 'red']];
  const count = folded.filter(causeOf).length;
  return count > 0 ? [[`(${counted(count, 'conflict')})`, 'red']] : [];
}

/** Where the old content of these entries remains, if that of all deleted files does. */
function copies({ names }: Review, entries: readonly ReviewEntry[]): Phrase[] {
  const files = entries.filter(
    ({ change, assessment }) =>
      !isDirectory(statOf(change)) && (change.kind === 'deleted' || assessment.copy),
  );
  // They stand under their package's name.
  if (files.every(({ assessment }) => assessment.owner)) return [];
  const places = new Set<string>();
  for (const { copy } of files.map(({ assessment }) => assessment)) {
    if (!copy) return [];
    if ('holder' in copy) places.add(copy.holder);
    else if (files.length === 1) places.add(shown(names.short(copy.file)));
    else places.add(shown(names.short(parentOf(copy.file)) + sep));
  }
  const [first] = places;
  if (first === undefined) return [];
  const rest = places.size > 1 ? ' and elsewhere' : '';
  return [[`(${countOf(files) > 1 ? 'copies' : 'a copy is'} in ${first}${rest})`, 'dim']];
}

async function ownDetails(review: Review, entry: ReviewEntry): Promise<Phrase[]> {
  const { change, commit } = entry;
  const { kind, before, after, movedFrom } = change;
  const action = actionOf(change);
  const style = STYLE_OF[action];
  const hasNewContent = kind !== 'metadata' && action !== 'renamed';
  const from = kind === 'renamed' ? originOf(change) : movedFrom;
  const phrases: Phrase[] = [];
  if (kind === 'replaced' && before && after)
    phrases.push([`${typeOf(before)} replaced with ${typeOf(after)}`, style]);
  else if (hasNewContent) phrases.push([kind, style]);
  if (from !== undefined)
    phrases.push(
      [phrases.length > 0 ? 'by moving' : 'renamed from', 'cyan'],
      [shown(review.names.short(from)), 'cyan'],
    );
  if (after?.type === 'symlink' && kind !== 'metadata' && !commit)
    phrases.push([`-> ${shown(after.target ?? '')}`]);
  if (hasNewContent) phrases.push(...(await amount(review, entry)));
  if (after && (kind === 'added' || kind === 'replaced')) phrases.push(...peculiarities(after));
  else phrases.push(...attributeChanges(change));
  if (commit) phrases.push([`in commit ${commit.id.slice(0, 7)}`, 'dim']);
  return [...phrases, ...copies(review, [entry])];
}

export async function detailsOf(
  review: Review,
  row: Pick<Row, 'entry' | 'folded'>,
): Promise<Phrase[]> {
  const { entry, folded } = row;
  const marks = conflictMarks(review, row);
  if (folded.length === 0) return entry ? [...(await ownDetails(review, entry)), ...marks] : [];
  // That a directory comes or goes with its contents goes without saying.
  const isImplied = (change: Change): boolean =>
    isDirectory(statOf(change)) && (change.kind === 'added' || change.kind === 'deleted');
  if (!entry || isImplied(entry.change))
    return [...contents(folded), ...copies(review, folded), ...marks];
  return [...(await ownDetails(review, entry)), ['with', 'dim'], ...contents(folded), ...marks];
}
