// What a row says after its name.
import { lstatSync } from 'node:fs';
import { attempt } from '../../base/errors.js';
import { describeAttributes } from '../../changes/describe.js';
import { countLines } from '../../changes/diff/text.js';
import { type Change, originOf, statOf } from '../../changes/model.js';
import { isDirectory, mtimeMs, sameAttributes, type Stat } from '../../fs/stat.js';
import type { Style } from '../../terminal/colour.js';
import type { Phrase } from '../../terminal/layout.js';
import { raw } from '../../text/bytes.js';
import { counted, formatNumber, formatSize } from '../../text/units.js';
import { type ReviewEntry, shown } from '../entries.js';
import type { Scene } from '../scene.js';
import { type Deed, deedOf, DEEDS, Tally } from '../tree.js';
import type { Row } from './fold.js';

const STYLE_OF: Record<Deed, Style> = {
  added: 'green',
  modified: 'yellow',
  renamed: 'cyan',
  deleted: 'red',
};

const withCommas = (phrases: readonly Phrase[]): Phrase[] =>
  phrases.map(([text, style], index) => [index < phrases.length - 1 ? `${text},` : text, style]);

/** "3 files added", "2 deleted": the first has the noun. */
function counts(
  numbers: Record<Deed, number>,
  deeds: readonly Deed[],
  noun: [string, string?],
): Phrase[] {
  return deeds
    .filter((deed) => numbers[deed] > 0)
    .map((deed, index) => [
      `${index > 0 ? formatNumber(numbers[deed]) : counted(numbers[deed], ...noun)} ${deed}`,
      STYLE_OF[deed],
    ]);
}

/** Directories that come and go with files are not worth a word. */
function tallied({ files, directories }: Tally): Phrase[] {
  const notable = DEEDS.filter(
    (deed) => deed === 'modified' || deed === 'renamed' || files[deed] === 0,
  );
  return [
    ...counts(files, DEEDS, ['file']),
    ...counts(directories, notable, ['directory', 'directories']),
  ];
}

export function totals(entries: readonly ReviewEntry[]): Phrase[] {
  const tally = new Tally(entries);
  const { written, removed } = tally;
  const sizes = [
    written > 0 && `${formatSize(written)} written`,
    removed > 0 && `${formatSize(removed)} removed`,
  ]
    .filter(Boolean)
    .join(', ');
  const phrases = withCommas(tallied(tally));
  return sizes ? [...phrases, [`(${sizes})`, 'dim']] : phrases;
}

function contents(entries: readonly ReviewEntry[]): Phrase[] {
  const tally = new Tally(entries);
  const { files, written, removed } = tally;
  const phrases = tallied(tally);
  if (files.added > 0) phrases[0] = [`+${counted(files.added, 'file')}`, 'green'];
  // Of a mixture, one size would say nothing.
  return withCommas(
    phrases.length === 1 && files.modified === 0 && written + removed > 0
      ? [...phrases, [formatSize(written || removed), 'dim']]
      : phrases,
  );
}

async function amount({ set }: Scene, change: Change): Promise<Phrase[]> {
  const sizes = [change.before, change.after].flatMap((stat) =>
    stat?.type === 'file' ? [stat.size] : [],
  );
  if (sizes.length === 0) return [];
  const lines = await countLines(set, change);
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

/** A quick look, so that a conflict can be seen and picked around. The commit makes the thorough one. */
function driftOf(change: Change): string | undefined {
  const { before } = change;
  if (!before || isDirectory(before)) return undefined;
  const now = attempt(() => lstatSync(raw(originOf(change)), { throwIfNoEntry: false }) ?? 'gone');
  if (now === 'gone') return change.after && 'deleted on the host';
  const differs =
    now &&
    (Math.abs(now.mtimeMs - mtimeMs(before)) >= 1 || (now.isFile() && now.size !== before.size));
  return differs ? 'changed on the host' : undefined;
}

async function ownDetails(scene: Scene, { change }: ReviewEntry): Promise<Phrase[]> {
  const { kind, before, after, movedFrom } = change;
  const deed = deedOf(change);
  const [style, hasNewContent] = [STYLE_OF[deed], kind !== 'metadata' && deed !== 'renamed'];
  const from = kind === 'renamed' ? originOf(change) : movedFrom;
  const phrases: Phrase[] = [];
  if (kind === 'replaced' && before && after)
    phrases.push([`${typeOf(before)} replaced with ${typeOf(after)}`, style]);
  else if (hasNewContent) phrases.push([kind, style]);
  if (from !== undefined)
    phrases.push(
      [phrases.length > 0 ? 'by moving' : 'renamed from', 'cyan'],
      [shown(scene.names.short(from)), 'cyan'],
    );
  if (after?.type === 'symlink' && kind !== 'metadata')
    phrases.push([`-> ${shown(after.target ?? '')}`]);
  if (hasNewContent) phrases.push(...(await amount(scene, change)));
  if (after && (kind === 'added' || kind === 'replaced')) phrases.push(...peculiarities(after));
  else if (before && after) {
    // Times are worth a word only where nothing else differs.
    const attributes =
      kind === 'metadata' && sameAttributes(before, after)
        ? 'new timestamp'
        : describeAttributes({ ...change, kind: 'modified' });
    if (attributes)
      phrases.push(...withCommas(attributes.split(', ').map((text) => [text, 'magenta'])));
  }
  const drift = change.stale ?? driftOf(change);
  return drift === undefined ? phrases : [...phrases, [`(${drift})`, 'red']];
}

export async function detailsOf(
  scene: Scene,
  { entry, folded }: Pick<Row, 'entry' | 'folded'>,
): Promise<Phrase[]> {
  if (folded.length === 0) return entry ? ownDetails(scene, entry) : [];
  const goesWithout =
    !entry ||
    (isDirectory(statOf(entry.change)) &&
      (entry.change.kind === 'added' || entry.change.kind === 'deleted'));
  return goesWithout
    ? contents(folded)
    : [...(await ownDetails(scene, entry)), ['with', 'dim'], ...contents(folded)];
}
