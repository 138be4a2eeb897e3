// --snapshot: a file that lists which paths a command changes, and how. See docs/ci.md.
import { readFileSync, statSync } from 'node:fs';
import { codeOf, reasonOf, WhatifError } from '../base/errors.js';
import type { ChangeKind } from '../tree/model.js';
import { fingerprint, FingerprintMap } from '../base/fingerprints.js';
import { comparePaths } from '../base/paths.js';
import { chained, converted, type Stream, View } from '../base/stream.js';
import { Spool, SPOOL_LIMITS } from '../base/fs/spool.js';
import { decode, encode, raw } from '../base/text/bytes.js';
import { textLines } from '../base/saved-text.js';
import { quotePath, unquotePath, visible } from '../base/text/quote.js';
import { counted, formatSize } from '../base/text/units.js';
import { checkWritable, save } from './destination.js';
import { violationAt } from './effects.js';
import { type Violation, type Verdict, verdictOn } from './model.js';
import { pathOf } from './names.js';
import { type Observed, outsideHint, titleOf } from './rules.js';

type SnapshotLine = Pick<Violation, 'name' | 'kind'>;

const HEADING =
  '# What the command changes. To write it anew: whatif check --snapshot FILE --update COMMAND';
const KINDS: readonly ChangeKind[] = ['added', 'modified', 'deleted', 'replaced', 'metadata'];
/** Several million lines. */
const SIZE_LIMIT = 256e6;

const lineOf = ({ name, kind }: SnapshotLine): string => `${quotePath(name)} (${kind})`;

/** Undefined if there is no such file. */
function readBytes(file: string): Buffer | undefined {
  try {
    const stats = statSync(raw(file));
    if (!stats.isFile()) throw new Error('it is not a file');
    if (stats.size > SIZE_LIMIT) throw new Error(`it is larger than ${formatSize(SIZE_LIMIT)}`);
    return readFileSync(raw(file));
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw new WhatifError(
      'USAGE',
      `cannot read the snapshot ${quotePath(file)}: ${reasonOf(error)}`,
      { hint: '--snapshot takes a file that --update has written.' },
    );
  }
}

const isCommentOrBlank = (line: string): boolean => line === '' || line.startsWith('#');

/** For a line such as "dist/app.js (added)". Undefined for any other. */
function parseLine(line: string): SnapshotLine | undefined {
  if (isCommentOrBlank(line)) return undefined;
  const [, name, word] = /^(\S.*) \((\w+)\)$/s.exec(line) ?? [];
  const kind = KINDS.find((known) => known === word);
  return name === undefined || !kind ? undefined : { name: unquotePath(name), kind };
}

const isDamaged = (line: string): boolean => !isCommentOrBlank(line) && !parseLine(line);

/** Lines that are only to be recognised. There may be a million. */
class LineSet {
  readonly #fingerprints = new FingerprintMap();

  has(line: string): boolean {
    return this.#fingerprints.get(fingerprint(line)).length > 0;
  }

  /** Gives whether it is new. */
  add(line: string): boolean {
    const isNew = !this.has(line);
    if (isNew) this.#fingerprints.add(fingerprint(line));
    return isNew;
  }
}

/** The listed changes. Undefined if the file is missing, or is to be repaired. */
function readSnapshot(file: string, updates: boolean): View<SnapshotLine> | undefined {
  const bytes = readBytes(file);
  if (!bytes) return undefined;
  const all = textLines(bytes, file);
  const lines = View.of(all).map((line) => line.trim());
  const entries = lines.map(parseLine).filter((entry) => entry !== undefined);
  const damaged = lines.find(isDamaged);
  if (damaged === undefined) return entries;

  // --update repairs a snapshot after a merge, but does not overwrite a file named by mistake.
  const isSnapshot = entries.count() > 0 || lines.find((line) => line === HEADING);
  if (updates && isSnapshot) return undefined;
  const hint = isSnapshot
    ? 'Each line reads like "dist/app.js (added)", in UTF-8. Mend it, or write the file anew with --update.'
    : 'It does not seem to be a snapshot. Name another file, or remove this one.';
  const where = `line ${all.findIndex((line) => line.trim() === damaged) + 1} of the snapshot ${quotePath(file)}`;
  throw new WhatifError('USAGE', `cannot read ${where}: ${visible(damaged.slice(0, 80))}`, {
    hint,
  });
}

export class SnapshotFile {
  readonly #listed: View<SnapshotLine> | undefined;
  readonly #listedLines = new LineSet();

  /** Reads the file, so that a bad one is refused before anything runs. */
  constructor(
    private readonly file: string,
    private readonly updates: boolean,
  ) {
    this.#listed = readSnapshot(file, updates);
    for (const entry of this.#listed ?? []) this.#listedLines.add(lineOf(entry));
    if (updates) checkWritable(file, 'the snapshot');
  }

  /** The run's lines, and the differences: what it changed and the file lacks, then the reverse. */
  #compare(
    { set, effects, isIncidental, landmarks }: Observed,
    mask: (name: string) => string,
  ): { lines: Stream<string>; violations: Stream<Violation> } {
    const listed = this.#listedLines;
    const place = { directory: set.directory, held: SPOOL_LIMITS.run };
    // As "latin1", they are sorted by their bytes.
    const lines = new Spool<string>({ ...place, compare: comparePaths });
    const violations = new Spool<Violation>(place);
    const seen = new LineSet();
    for (const pair of effects) {
      const change = violationAt(pair, landmarks);
      // A name can hold a secret. One that is listed in full may be a secret only on this machine.
      const name = listed.has(lineOf(change)) ? change.name : mask(change.name);
      const line = lineOf({ name, kind: change.kind });
      const isListed = listed.has(line);
      if ((!isListed && isIncidental(pair.change)) || !seen.add(line)) continue;
      lines.push(encode(`${line}\n`).toString('latin1'));
      if (!isListed) violations.push({ ...change, reason: 'not in the snapshot' });
    }
    for (const entry of this.#listed ?? []) {
      if (!seen.add(lineOf(entry))) continue;
      violations.push({
        ...entry,
        path: pathOf(entry.name, landmarks),
        reason: 'only in the snapshot',
      });
    }
    return {
      lines: converted(lines.finish(), (line) => decode(Buffer.from(line, 'latin1'))),
      violations: violations.finish(),
    };
  }

  #verdict(status: Verdict['status'], message: string, more?: Partial<Verdict>): Verdict {
    return verdictOn('snapshot', titleOf('snapshot', this.file), status, message, more);
  }

  /** `succeeded` is whether the command ended as it should, undisturbed. */
  judge(observed: Observed, succeeded: boolean, mask: (name: string) => string): Verdict {
    const { landmarks } = observed;
    const listed = this.#listed;
    const { lines, violations } = this.#compare(observed, mask);
    if (listed && violations.length === 0)
      return this.#verdict('passed', `${counted(lines.length, 'change')}, as listed`);
    if (this.updates)
      return succeeded
        ? this.#write(lines)
        : this.#verdict('skipped', 'not written, since the command failed, or was disturbed');
    if (!listed)
      return this.#verdict('failed', 'there is no such file', {
        hint: 'To write it, add --update.',
      });
    const hint = ['If that is as it should be, add --update.', outsideHint(violations, landmarks)]
      .filter(Boolean)
      .join(' ');
    return this.#verdict('failed', counted(violations.length, 'difference'), { violations, hint });
  }

  #write(lines: Stream<string>): Verdict {
    save(this.file, chained([`${HEADING}\n`], lines), 'the snapshot');
    return this.#verdict('passed', `written, with ${counted(lines.length, 'change')}`);
  }
}
