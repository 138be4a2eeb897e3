// whatif's own output: results on stdout, and messages and the progress line on stderr.
import { isatty } from 'node:tty';
import type { Problem, WhatifError } from '../base/errors.js';
import type { Given } from '../sandbox/options/all.js';
import { writeAll, writeLines } from '../base/platform/output.js';
import { mapped } from '../base/stream.js';
import { quotePath } from '../base/text/quote.js';
import { formatNumber } from '../base/text/units.js';

const PROGRESS_AFTER_MS = 400;
const PROGRESS_EVERY_MS = 100;
const SHOWN_PROBLEMS = 20;
const LONGEST_MESSAGE = 800;
const ERASE_LINE = '\r\x1b[K';

/** " 40% of 1,200", or only the count while the total is unknown. */
function progressAmount(done: number, total: number): string {
  if (total > 0) return ` ${Math.floor((100 * done) / total)}% of ${formatNumber(total)}`;
  return done > 0 ? ` ${formatNumber(done)}` : '';
}

/** A message may quote what was typed or read, which can be of any length. */
function abridged(line: string): string {
  if (line.length <= LONGEST_MESSAGE) return line;
  const kept = LONGEST_MESSAGE / 2;
  const gap = ` [${formatNumber(line.length - 2 * kept)} more characters] `;
  return line.slice(0, kept) + gap + line.slice(-kept);
}

export class Console {
  #showsProgress = false;
  /** The time before which the progress line is not drawn again. */
  #nextProgress: number | undefined;

  /** Every message passes through this. `check` keeps secrets out of a log with it. */
  censor: ((line: string) => string) | undefined;

  constructor(private readonly given: Given = {}) {}

  /** Takes the progress line away. Call before anything else is written to the terminal. */
  clear(): void {
    if (this.#showsProgress) writeAll(2, ERASE_LINE);
    this.#showsProgress = false;
    this.#nextProgress = undefined;
  }

  readonly progress = (activity: string, done: number, total: number): void => {
    if (activity === '') return this.clear();
    const now = Date.now();
    this.#nextProgress ??= now + PROGRESS_AFTER_MS;
    if (now < this.#nextProgress || this.given.quiet || process.env.TERM === 'dumb' || !isatty(2))
      return;
    this.#nextProgress = now + PROGRESS_EVERY_MS;
    this.#showsProgress = true;
    writeAll(2, `${ERASE_LINE}${activity}...${progressAmount(done, total)}`);
  };

  /** Shown even with -q. */
  write(lines: Iterable<string>, ending?: string): void {
    this.clear();
    writeLines(2, this.censor ? mapped(lines, this.censor) : lines, ending);
  }

  /** To stdout. */
  print(lines: Iterable<string>, ending?: string): void {
    this.clear();
    writeLines(1, lines, ending);
  }

  /** Not shown with -q. */
  say(...lines: string[]): void {
    if (!this.given.quiet) this.write(lines);
  }

  /** The censor comes first, since it would not know half a secret. */
  #message(text: string): string {
    return `whatif: ${(this.censor?.(text) ?? text).split('\n').map(abridged).join('\n')}`;
  }

  readonly notice = (message: string): void => this.write([this.#message(message)]);

  /** Shown only with --verbose. */
  detail(message: string): void {
    if (this.given.verbose) this.notice(message);
  }

  #problems(problems: readonly Problem[]): string[] {
    const shown = this.given.verbose ? problems : problems.slice(0, SHOWN_PROBLEMS);
    const more = problems.length - shown.length;
    return [
      ...shown.map(({ path, reason }) => `  ${quotePath(path)}: ${reason}`),
      ...(more > 0 ? [`  and ${formatNumber(more)} more; --verbose lists all`] : []),
    ];
  }

  error({ message, problems, hint }: WhatifError): void {
    this.write([this.#message(message), ...this.#problems(problems), ...(hint ? [hint] : [])]);
  }
}
