// --snapshot: a file that lists which paths a command changes, and how. docs/ci.md has its format.
import { readFileSync, statSync } from 'node:fs';
import { codeOf, reasonOf, WhatifError } from '../base/errors.js';
import type { ChangeKind } from '../changes/model.js';
import { encode, hasRawBytes, raw } from '../text/bytes.js';
import { textLines } from '../text/lines.js';
import { quotePath, unquotePath, visible } from '../text/quote.js';
import { counted, formatSize } from '../text/units.js';
import { checkWritable, save } from './destination.js';
import { findingFor } from './effects.js';
import { type Finding, type Verdict, verdictOn } from './model.js';
import { pathOf } from './names.js';
import { type Evidence, outsideHint, titleOf } from './rules.js';

type SnapshotLine = Pick<Finding, 'name' | 'kind'>;

const HEADING =
  '# What the command changes. To write it anew: whatif check --snapshot FILE --update COMMAND';
const ENTRY = /^(\S.*) \((added|modified|deleted|replaced|metadata)\)$/s;
/** Several million lines. */
const SIZE_LIMIT = 256e6;

const lineOf = ({ name, kind }: SnapshotLine): string => `${quotePath(name)} (${kind})`;

/** Undefined if there is no such file. */
function readLines(file: string): string[] | undefined {
  try {
    const stats = statSync(raw(file));
    if (!stats.isFile()) throw new Error('it is not a file');
    if (stats.size > SIZE_LIMIT) throw new Error(`it is larger than ${formatSize(SIZE_LIMIT)}`);
    return textLines(readFileSync(raw(file))).map((line) => line.trim());
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw new WhatifError(
      'USAGE',
      `cannot read the snapshot ${quotePath(file)}: ${reasonOf(error)}`,
      { hint: '--snapshot takes a file that --update has written.' },
    );
  }
}

export class Snapshot {
  /** By their lines. Undefined if the file is missing, or damaged and about to be written anew. */
  readonly #listed: Map<string, SnapshotLine> | undefined;

  /** Reads the file, so that a bad one is refused before anything runs. */
  constructor(
    private readonly file: string,
    private readonly updates: boolean,
  ) {
    const lines = readLines(file);
    if (updates) checkWritable(file, 'the snapshot');
    if (!lines) return;
    const entries = lines.flatMap((line): SnapshotLine[] => {
      const [, name, kind] = (line.startsWith('#') ? null : ENTRY.exec(line)) ?? [];
      return name === undefined ? [] : [{ name: unquotePath(name), kind: kind as ChangeKind }];
    });
    // A name that is not UTF-8 is written in quotes, so such bytes mean that an editor has changed the encoding.
    const bad = lines.findIndex(
      (line) => line !== '' && !line.startsWith('#') && (!ENTRY.test(line) || hasRawBytes(line)),
    );
    if (bad < 0) this.#listed = new Map(entries.map((entry) => [lineOf(entry), entry]));
    // --update mends a snapshot after a merge, but does not overwrite some other file that was named by mistake.
    const isOurs = entries.length > 0 || lines.includes(HEADING);
    if (bad < 0 || (updates && isOurs)) return;
    const hint = isOurs
      ? 'Each line reads like "dist/app.js (added)", in UTF-8 or UTF-16. Mend it, or write the file anew with --update.'
      : 'It does not seem to be a snapshot. Name another file, or remove this one.';
    throw new WhatifError(
      'USAGE',
      `cannot read line ${bad + 1} of the snapshot ${quotePath(file)}: ${visible((lines[bad] as string).slice(0, 80))}`,
      { hint },
    );
  }

  #verdict(status: Verdict['status'], message: string, more?: Partial<Verdict>): Verdict {
    return verdictOn('snapshot', titleOf('snapshot', this.file), status, message, more);
  }

  /** `succeeded` is whether the command ended as it should. */
  judge({ effects, places }: Evidence, succeeded: boolean): Verdict {
    const found = new Map(
      effects.map((pair) => findingFor(pair, places)).map((finding) => [lineOf(finding), finding]),
    );
    const listed = this.#listed;
    const findings = [
      ...[...found]
        .filter(([line]) => !listed?.has(line))
        .map(([, finding]) => ({ ...finding, reason: 'not in the snapshot' })),
      ...[...(listed ?? [])]
        .filter(([line]) => !found.has(line))
        .map(([, entry]) => ({
          ...entry,
          path: pathOf(entry.name, places),
          reason: 'only in the snapshot',
        })),
    ];
    if (listed && findings.length === 0)
      return this.#verdict('passed', `${counted(found.size, 'change')}, as listed`);
    if (this.updates)
      return succeeded
        ? this.#write([...found.keys()])
        : this.#verdict('skipped', 'not written, since the command failed');
    if (!listed)
      return this.#verdict('failed', 'there is no such file', {
        hint: 'To write it, add --update.',
      });
    const hint = ['If that is as it should be, add --update.', outsideHint(findings, places)]
      .filter(Boolean)
      .join(' ');
    return this.#verdict('failed', counted(findings.length, 'difference'), { findings, hint });
  }

  #write(lines: string[]): Verdict {
    const sorted = lines.map((line) => encode(`${line}\n`)).sort((a, b) => a.compare(b));
    save(this.file, Buffer.concat([encode(`${HEADING}\n`), ...sorted]), 'the snapshot');
    return this.#verdict('passed', `written, with ${counted(lines.length, 'change')}`);
  }
}
