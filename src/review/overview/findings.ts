// The findings on the screen: what the command did, and the changed lines of high-impact files.
import { nameOf, parentOf } from '../../base/paths.js';
import type { Finding } from '../../explain/findings/index.js';
import type { Style } from '../../base/terminal/colour.js';
import type { Layout } from '../../base/terminal/layout.js';
import { visible } from '../../base/text/quote.js';
import { counted, formatNumber } from '../../base/text/units.js';
import type { Review } from '../review.js';
import type { LossSummary } from './losses.js';

const INDENT = '  ';
/** The most lines for the details of one finding. */
const MOST_DETAIL_LINES = 12;
const SHORTEST_NAME = 20;
const MOST_DETAILS_IN_A_LINE = 19;

/** Says where, unless that is the project or the whole machine, or the text says it. */
function titleOf({ names }: Review, { topic, text, path }: Finding): string {
  // A database's text begins with the name of its file.
  if (topic === 'databases')
    return visible(names.short(path).slice(0, -nameOf(path).length)) + text;
  const place = topic === 'packages' ? parentOf(path) : path;
  const isPlaced = (topic === 'git' || topic === 'packages') && !text.includes(path);
  const isObvious = !isPlaced || place === names.project || place === '/var/lib/dpkg';
  return names.inText(isObvious ? text : `${text} in ${visible(names.short(place))}`);
}

/** As many of the details as fit after the title, and how many more there are. */
function oneLine(
  layout: Layout,
  title: string,
  details: readonly string[],
  total = details.length,
): string {
  const room = layout.columns - INDENT.length;
  if (details.length === 0) return layout.elide(title, room);
  const withFirst = (count: number): string => {
    const more = total - count;
    const rest = more > 0 ? ` and ${formatNumber(more)} more` : '';
    return `${title}: ${details.slice(0, count).join(', ')}${rest}`;
  };
  let count = 1;
  while (count < details.length && layout.width(withFirst(count + 1)) <= room) count++;
  return layout.truncate(withFirst(count), room);
}

/** On one line, unless the details need more and `extra` further lines hold several of them. */
function findingLines(review: Review, layout: Layout, finding: Finding, extra: number): string[] {
  const { impact, lines: details = [] } = finding;
  const title = titleOf(review, finding);
  const style: Style | undefined = impact === 'high' ? 'red' : undefined;
  const room = layout.columns - 2 * INDENT.length;
  const most = extra === Infinity ? 1 : MOST_DETAILS_IN_A_LINE;
  const fits = details.length <= most && layout.width(`${title}: ${details.join(', ')}`) <= room;
  if (fits || extra < Math.min(details.length, 2) || details.length === 0)
    return [INDENT + layout.paint([oneLine(layout, title, details), style])];
  const listed = details.slice(0, details.length <= extra ? extra : extra - 1);
  const more = details.length - listed.length;
  return [
    INDENT + layout.paint([layout.elide(`${title}:`, room), style]),
    ...listed.map((detail) => INDENT + INDENT + layout.truncate(detail, room)),
    ...(more > 0
      ? [INDENT + INDENT + layout.paint([`and ${formatNumber(more)} more`, 'dim'])]
      : []),
  ];
}

/** The name of the first file is the last to give way. */
function lossLine(layout: Layout, { title, size, names, count }: LossSummary): string {
  const [first, ...others] = names;
  if (first === undefined) return oneLine(layout, title, []);
  const rest = count > 1 ? ` and ${formatNumber(count - 1)} more` : '';
  const room = layout.columns - INDENT.length - layout.width(`${title}: ${rest}`);
  const isSized = size !== undefined && layout.width(`${first} (${size})`) <= room;
  const name = layout.elide(first, Math.max(room, SHORTEST_NAME));
  return oneLine(layout, isSized ? `${title} (${size})` : title, [name, ...others], count);
}

/** In at most `whole` lines, the worst first. Where they are too many, those of high impact stay. */
export function whatItDid(
  review: Review,
  layout: Layout,
  whole: number,
  losses: readonly LossSummary[],
): string[] {
  const all = review.findings
    .filter(({ topic }) => topic !== 'lines')
    .sort((a, b) => Number(b.impact === 'high') - Number(a.impact === 'high'));
  const lead = losses.slice(0, all.length > 0 ? whole - 2 : whole);
  if (all.length + lead.length === 0) return [];
  const room = whole - lead.length;
  const chosen = all.slice(0, all.length <= room ? room : room - 1);
  let spare = room - all.length;
  const lines = [layout.paint(['What it did', 'bold'])];
  lines.push(...lead.map((loss) => INDENT + layout.paint([lossLine(layout, loss), 'red'])));
  for (const finding of chosen) {
    // Commits are read one by one. Of packages and programs, a line gives a good idea.
    const wanted = finding.topic === 'git' || room > MOST_DETAIL_LINES ? MOST_DETAIL_LINES : 0;
    const own = findingLines(
      review,
      layout,
      finding,
      room === Infinity ? room : Math.min(spare, wanted),
    );
    spare -= own.length - 1;
    lines.push(...own);
  }
  const more = all.length - chosen.length;
  if (more > 0) lines.push(INDENT + layout.paint([`and ${counted(more, 'other thing')}`, 'dim']));
  return [...lines, ''];
}

/** At most `most` of the changed lines of a file, to stand below its row. Long ones are cut. */
export function excerptLines(
  layout: Layout,
  all: readonly string[],
  lead: string,
  most: number,
): string[] {
  // A comment says least, so it gives way first.
  const code = all.filter((line) => !/^[+-] (#|\/\/)/.test(line));
  const lines = (all.length > most && code.length > 0 ? code : all).slice(0, most);
  const more = all.length > lines.length ? ` ${layout.glyphs.gap}` : '';
  const room = layout.columns - lead.length - 1 - more.length;
  return lines.map((line, index) => {
    const text = layout.paint([layout.elide(line, room), line.startsWith('-') ? 'red' : 'green']);
    const end = index === lines.length - 1 ? layout.paint([more, 'dim']) : '';
    return `${layout.paint([lead, 'dim'])} ${text}${end}`;
  });
}
