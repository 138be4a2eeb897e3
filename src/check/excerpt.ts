// The short diff that goes with a broken rule. It ends up in a CI log, so it holds no secret
// file and no value that looks secret. reports/render.ts then takes out the secrets that are known.
import { hasContent } from '../explain/diff/content.js';
import type { DiffLine } from '../explain/diff/hunks.js';
import { versionLines } from '../explain/diff/unified.js';
import { redactLine, secretFileTest } from '../explain/impact/index.js';
import { hideValues, isPlainSetting, namedValues } from '../base/secrets/redact.js';
import { PRIVATE_KEY, SURELY_SECRET_NAME } from '../base/secrets/known.js';
import { type Changes, indexOf } from '../tree/stream.js';
import { firstOf, View } from '../base/stream.js';
import { toHostPaths } from '../tree/renames.js';
import { nameOf } from '../base/paths.js';
import { decode } from '../base/text/bytes.js';
import { quotePath, visible } from '../base/text/quote.js';
import { counted } from '../base/text/units.js';
import { hideKnownForms } from './mask/masker.js';
import type { Violation } from './model.js';

const LIMITS = { files: 5, lines: 20, characters: 200 };
const MOST_BYTES_IN_CHARACTER = 4;

/** Gives a test of whether the file at a path is secret, by its name now or before it was moved. */
function secrecyAfter(changes: Changes): (path: string) => boolean {
  const isSecretFile = secretFileTest();
  const hostPathOf = toHostPaths(changes);
  const formerPaths = new Map<string, string>();
  for (const { path, movedFrom } of indexOf(changes)) {
    if (movedFrom !== undefined) formerPaths.set(path, movedFrom);
  }
  // A file that was both moved and edited may be listed as one deleted and one added.
  const deleted = View.of(changes).filter(
    ({ kind, path }) => kind === 'deleted' && isSecretFile(path),
  );
  const deletedNames = new Set(deleted.map(({ path }) => nameOf(path)));
  return (path) =>
    isSecretFile(path) ||
    isSecretFile(formerPaths.get(path) ?? hostPathOf(path)) ||
    deletedNames.has(nameOf(path));
}

/**
 * Dotfiles such as .git/config, and files outside the project, often have a token among their
 * settings. In source code, what looks like one is mostly a checksum, which the diff is there to
 * show.
 */
const holdsSettings = ({ name }: Violation): boolean => /^[./~]|\/\./.test(name);

/** For any other file: hides `password = "abc"` and `TOKEN=abc`, but not `token = next();`. */
function hideLiterals(line: string): string {
  const literals = namedValues(line).filter(({ name, value, start }) => {
    const isLiteral = /^["']/.test(value) || /^[^\s()[\]{},;]+\s*$/.test(line.slice(start));
    return isLiteral && SURELY_SECRET_NAME.test(name) && !isPlainSetting(value);
  });
  return hideKnownForms(hideValues(line, literals));
}

/** One line, cut short and safe to show. */
function shownLine({ text }: DiffLine, hidesValues: boolean): string {
  const start = text.slice(0, MOST_BYTES_IN_CHARACTER * (LIMITS.characters + 1));
  const decoded = decode(Buffer.from(start, 'latin1'));
  const line = decoded.slice(0, 1) + (hidesValues ? redactLine : hideLiterals)(decoded.slice(1));
  const isLong = line.length > LIMITS.characters;
  const short = isLong ? `${[...line].slice(0, LIMITS.characters).join('')}...` : line;
  return short.split('\t').map(visible).join('\t');
}

async function fileExcerpt(
  violation: Violation,
  isSecret: boolean,
  cwd: string,
): Promise<string[]> {
  const { old, next } = violation;
  const lines = await versionLines(old, next, cwd);
  const body = lines.filter(({ role }) => role !== 'header');
  const name = quotePath(violation.name);
  const header = [`--- ${old ? name : '/dev/null'}`, `+++ ${next ? name : '/dev/null'}`];

  if (body.length === 0) {
    const isNoText = lines.some(({ text }) => /^(Binary files|Files) /.test(text));
    return isNoText ? [...header, '(not shown: it is binary, too large or unreadable)'] : [];
  }
  if (isSecret || body.some(({ text }) => PRIVATE_KEY.test(text)))
    return [...header, '(not shown: it may hold secrets)'];

  const shown = body
    .slice(0, LIMITS.lines)
    .map((line) => shownLine(line, holdsSettings(violation)));
  if (body.length > shown.length)
    shown.push(`(${counted(body.length - shown.length, 'more line')})`);
  return [...header, ...shown];
}

/** `changes` are all those of the run that the violations come from. */
export async function excerptOf(
  violations: Iterable<Violation>,
  changes: Changes,
  cwd: string,
): Promise<string[]> {
  const files = View.of(violations).filter(
    ({ kind, old, next }) =>
      kind !== 'metadata' && (hasContent(old?.stat) || hasContent(next?.stat)),
  );
  // Edits come first, since they say more than the beginning of a new file.
  const edited = files.filter(({ old, next }) => !!old && !!next);
  const addedOrDeleted = files.filter(({ old, next }) => !old || !next);
  const shown = [edited, addedOrDeleted].flatMap((some) => firstOf(some, LIMITS.files));
  if (shown.length === 0) return [];
  const isSecret = secrecyAfter(changes);
  const lines: string[] = [];
  for (const file of shown.slice(0, LIMITS.files))
    lines.push(...(await fileExcerpt(file, isSecret(file.path), cwd)));
  return lines;
}
