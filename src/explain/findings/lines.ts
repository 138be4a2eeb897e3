// The lines that changed in high-impact text files, such as what an installer adds to ~/.bashrc.
import { forEachYielding } from '../../base/progress.js';
import { decode } from '../../base/text/bytes.js';
import { counted } from '../../base/text/units.js';
import type { TextDiff } from '../diff/hunks.js';
import { textDiff } from '../diff/text.js';
import { redactLine, secretFileTest } from '../impact/index.js';
import { PRIVATE_KEY } from '../../base/secrets/known.js';
import { bringsVersion, type Change, originOf } from '../../tree/model.js';
import type { Finding, ReaderContext } from './model.js';

const MOST_FILES = 50;
const MOST_LINES = 20;
const LARGEST_FILE = 256e3;
const LONGEST_LINE = 2000;

function isSmallFile(change: Change): boolean {
  if (!bringsVersion(change) || change.after.type !== 'file') return false;
  return Math.max(change.after.size, change.before?.size ?? 0) <= LARGEST_FILE;
}

function signed(sign: string, lines: readonly string[]): string[] {
  return lines
    .map((line) => decode(Buffer.from(line.slice(0, LONGEST_LINE), 'latin1')))
    .map((line) =>
      line
        .replace(/\r?\n$/, '')
        .replace(/^[ \t]+/, '')
        .replaceAll('\t', ' '),
    )
    .filter((line) => line !== '')
    .map((line) => `${sign} ${line}`);
}

function editedLines({ old, next, hunks }: TextDiff): string[] {
  return hunks
    .flat()
    .flatMap(({ oldStart, oldEnd, newStart, newEnd }) => [
      ...signed('-', old.slice(oldStart, oldEnd)),
      ...signed('+', next.slice(newStart, newEnd)),
    ]);
}

/** For a file that is no secret by its path. */
export function aboutLines(path: string, reason: string, diff: TextDiff): Finding[] {
  if ([...diff.old, ...diff.next].some((line) => PRIVATE_KEY.test(line))) return [];
  const all = editedLines(diff);
  if (all.length === 0) return [];
  const lines = all.slice(0, MOST_LINES).map(redactLine);
  if (all.length > MOST_LINES) lines.push(`and ${counted(all.length - MOST_LINES, 'more line')}`);
  const text = `${reason}: ${counted(all.length, 'line')} changed`;
  return [{ topic: 'lines', text, impact: 'high', path, lines }];
}

export async function changedLines(
  { versions, impactOf }: ReaderContext,
  among: Iterable<Change>,
): Promise<Finding[]> {
  const candidates: Change[] = [];
  await forEachYielding(among, (change) => {
    if (!isSmallFile(change)) return;
    const assessment = impactOf(change);
    if (assessment.impact === 'high' && !assessment.secret && !assessment.kind)
      candidates.push(change);
  });
  if (candidates.length === 0) return [];

  const isSecret = secretFileTest();
  const findings: Finding[] = [];
  for (const change of candidates.slice(0, MOST_FILES)) {
    const { path, movedFrom = path } = change;
    if ([path, originOf(change), movedFrom].some(isSecret)) continue;
    const diff = await textDiff(versions.set, change);
    if (diff) findings.push(...aboutLines(path, impactOf(change).reason, diff));
  }
  return findings;
}
