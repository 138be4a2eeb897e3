// --snapshot: a file that lists which paths a command changes, and how. See docs/ci.md.
import { readFileSync, statSync } from 'node:fs';
import { codeOf, reasonOf, WhatifError } from '../base/errors.js';
import type { ChangeKind } from '../tree/model.js';
import { encode, raw } from '../base/text/bytes.js';
import { textLines } from '../base/saved-text.js';
import { quotePath, unquotePath, visible } from '../base/text/quote.js';
import { counted, formatSize } from '../base/text/units.js';
import { checkWritable, save } from './destination.js';
import { violationAt } from './effects.js';
import { type Violation, type Verdict, verdictOn } from './model.js';
import { type Landmarks, pathOf } from './names.js';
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

/** The listed changes, by their lines. Undefined if the file is missing, or is to be repaired. */
function readSnapshot(file: string, updates: boolean): Map<string, SnapshotLine> | undefined {
  const bytes = readBytes(file);
  if (!bytes) return undefined;
  const lines = textLines(bytes, file).map((line) => line.trim());
  const entries = lines.flatMap((line) => parseLine(line) ?? []);
  const damaged = lines.find(isDamaged);
  if (damaged === undefined) return new Map(entries.map((entry) => [lineOf(entry), entry]));

  // --update repairs a snapshot after a merge, but does not overwrite a file named by mistake.
  const isSnapshot = entries.length > 0 || lines.includes(HEADING);
  if (updates && isSnapshot) return undefined;
  const hint = isSnapshot
    ? 'Each line reads like "dist/app.js (added)", in UTF-8. Mend it, or write the file anew with --update.'
    : 'It does not seem to be a snapshot. Name another file, or remove this one.';
  const where = `line ${lines.indexOf(damaged) + 1} of the snapshot ${quotePath(file)}`;
  throw new WhatifError('USAGE', `cannot read ${where}: ${visible(damaged.slice(0, 80))}`, {
    hint,
  });
}

export class SnapshotFile {
  readonly #listed: Map<string, SnapshotLine> | undefined;

  /** Reads the file, so that a bad one is refused before anything runs. */
  constructor(
    private readonly file: string,
    private readonly updates: boolean,
  ) {
    this.#listed = readSnapshot(file, updates);
    if (updates) checkWritable(file, 'the snapshot');
  }

  /** What the run changed and the file does not list, and then the reverse. */
  #differences(found: ReadonlyMap<string, Violation>, landmarks: Landmarks): Violation[] {
    const differences: Violation[] = [];
    for (const [line, change] of found) {
      if (!this.#listed?.has(line)) differences.push({ ...change, reason: 'not in the snapshot' });
    }
    for (const [line, entry] of this.#listed ?? []) {
      if (found.has(line)) continue;
      const path = pathOf(entry.name, landmarks);
      differences.push({ ...entry, path, reason: 'only in the snapshot' });
    }
    return differences;
  }

  #verdict(status: Verdict['status'], message: string, more?: Partial<Verdict>): Verdict {
    return verdictOn('snapshot', titleOf('snapshot', this.file), status, message, more);
  }

  /** `succeeded` is whether the command ended as it should, undisturbed. */
  judge(
    { effects, isIncidental, landmarks }: Observed,
    succeeded: boolean,
    mask: (name: string) => string,
  ): Verdict {
    // A name can hold a secret. One that is listed in full may be a secret only on this machine.
    const lineFor = (change: SnapshotLine): string =>
      lineOf(this.#listed?.has(lineOf(change)) ? change : { ...change, name: mask(change.name) });
    const changed = effects.flatMap((pair) => {
      const change = violationAt(pair, landmarks);
      return !isIncidental(pair.change) || this.#listed?.has(lineFor(change)) ? [change] : [];
    });
    const found = new Map(changed.map((change) => [lineFor(change), change]));
    const listed = this.#listed;
    const violations = this.#differences(found, landmarks);
    if (listed && violations.length === 0)
      return this.#verdict('passed', `${counted(found.size, 'change')}, as listed`);
    if (this.updates)
      return succeeded
        ? this.#write([...found.keys()])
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

  #write(lines: string[]): Verdict {
    const sorted = lines.map((line) => encode(`${line}\n`)).sort((a, b) => a.compare(b));
    save(this.file, Buffer.concat([encode(`${HEADING}\n`), ...sorted]), 'the snapshot');
    return this.#verdict('passed', `written, with ${counted(lines.length, 'change')}`);
  }
}
