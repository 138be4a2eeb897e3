// The lines that changed in high-impact text files, such as what an installer adds to ~/.bashrc.
import { forEachYielding } from '../../base/progress.js';
import { decode } from '../../base/text/bytes.js';
import { counted } from '../../base/text/units.js';
import type { TextDiff } from '../diff/hunks.js';
import { textDiff } from '../diff/text.js';
import { type Assessment, redactLine, secretFileTest } from '../impact/index.js';
import { VERDICTS } from '../impact/rules.js';
import { PRIVATE_KEY } from '../../base/secrets/known.js';
import { bringsVersion, type Change, originOf } from '../../tree/model.js';
import type { Finding, ReaderContext } from './model.js';

const MOST_FILES = 50;
const MOST_LINES = 20;
const LARGEST_FILE = 256e3;
const LONGEST_LINE = 2000;

/** These are high for what is lost, and not for what the file does. */
const LOSSES: readonly Assessment[] = Object.values(VERDICTS);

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

export async function changedLines({ versions, impactOf }: ReaderContext): Promise<Finding[]> {
  const candidates: Change[] = [];
  await forEachYielding(versions.changes, (change) => {
    if (!isSmallFile(change)) return;
    const assessment = impactOf(change);
    if (assessment.impact === 'high' && !assessment.secret && !LOSSES.includes(assessment))
      candidates.push(change);
  });
  if (candidates.length === 0) return [];

  const isSecret = secretFileTest();
  const findings: Finding[] = [];
  for (const change of candidates.slice(0, MOST_FILES)) {
    const { path, movedFrom = path } = change;
    if ([path, originOf(change), movedFrom].some(isSecret)) continue;
    const diff = await textDiff(versions.set, change);
    if (!diff || [...diff.old, ...diff.next].some((line) => PRIVATE_KEY.test(line))) continue;
    const all = editedLines(diff);
    if (all.length === 0) continue;
    const lines = all.slice(0, MOST_LINES).map(redactLine);
    if (all.length > MOST_LINES) lines.push(`and ${counted(all.length - MOST_LINES, 'more line')}`);
    const text = `${impactOf(change).reason}: ${counted(all.length, 'line')} changed`;
    findings.push({ topic: 'lines', text, impact: 'high', path, lines });
  }
  return findings;
}
