// The short diff that goes with a failure.
import type { Version } from '../changes/diff/content.js';
import type { DiffLine } from '../changes/diff/hunks.js';
import { versionLines } from '../changes/diff/unified.js';
import { assess } from '../changes/impact/index.js';
import type { Change } from '../changes/model.js';
import { decode } from '../text/bytes.js';
import { quotePath, visible } from '../text/quote.js';
import { counted } from '../text/units.js';
import type { Finding } from './model.js';

const LIMITS = { files: 5, lines: 20, characters: 200 };

/** Such content must stay out of a CI log. */
async function holdsSecrets({ path, old, next }: Finding, cwd: string): Promise<boolean> {
  // As an addition, since only its name matters here.
  const change: Change = { path, kind: 'added', after: ((next ?? old) as Version).stat };
  return /\.(pem|key)$/.test(path) || (await assess([change], cwd))(change).secret === true;
}

function shown({ text }: DiffLine): string {
  const line = decode(Buffer.from(text.slice(0, 4 * LIMITS.characters + 4), 'latin1'));
  const short =
    line.length > LIMITS.characters ? `${[...line].slice(0, LIMITS.characters).join('')}...` : line;
  return short.split('\t').map(visible).join('\t');
}

async function fileExcerpt(finding: Finding, cwd: string): Promise<string[]> {
  const lines = await versionLines(finding.old, finding.next, cwd);
  const body = lines.filter(({ role }) => role !== 'header');
  const name = quotePath(finding.name);
  const head = [
    `--- ${finding.old ? name : '/dev/null'}`,
    `+++ ${finding.next ? name : '/dev/null'}`,
  ];
  if (body.length === 0)
    return lines.some(({ text }) => /^(Binary files|Files) /.test(text))
      ? [...head, '(not shown: it is binary, too large or unreadable)']
      : [];
  if (await holdsSecrets(finding, cwd)) return [...head, '(not shown: it may hold secrets)'];
  return [
    ...head,
    ...body.slice(0, LIMITS.lines).map(shown),
    ...(body.length > LIMITS.lines
      ? [`(${counted(body.length - LIMITS.lines, 'more line')})`]
      : []),
  ];
}

/** Edits come first, since they say more than the beginning of a new file. */
export async function excerptOf(findings: readonly Finding[], cwd: string): Promise<string[]> {
  const files = findings.filter(
    ({ kind, old, next }) =>
      kind !== 'metadata' &&
      [old, next].some((side) => side?.stat.type === 'file' || side?.stat.type === 'symlink'),
  );
  const chosen = [
    ...files.filter(({ old, next }) => old && next),
    ...files.filter(({ old, next }) => !old || !next),
  ].slice(0, LIMITS.files);
  const lines: string[] = [];
  for (const finding of chosen) lines.push(...(await fileExcerpt(finding, cwd)));
  return lines;
}
