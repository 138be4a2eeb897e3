// What `whatif check` finds: a verdict for each rule, and the report that holds them.
import type { Connection } from '../base/access.js';
import type { Disturbance } from '../base/disturbance.js';
import type { Stream } from '../base/stream.js';
import type { Pair } from '../explain/diff/pairs.js';
import type { ChangeKind } from '../tree/model.js';
import type { Finding } from '../explain/findings/index.js';
import type { ChangeRecord } from '../explain/impact/index.js';

/** A path that breaks a rule, with the two versions to show a diff of. */
export interface Violation extends Partial<Pick<Pair, 'old' | 'next'>> {
  path: string;
  /** As a snapshot would have it: see names.ts. */
  name: string;
  kind: ChangeKind;
  reason?: string | undefined;
}

/** Whether one rule holds. */
export interface Verdict {
  /** The option's name, or "no-change" for the rule that holds when none is given. */
  rule: string;
  /** The rule as it was typed. */
  title: string;
  status: 'passed' | 'failed' | 'skipped';
  /** Holds no text of the user's or the command's. */
  message: string;
  violations: Stream<Violation>;
  /** Lines that are safe to show. */
  diff: string[];
  hint?: string | undefined;
}

export interface CheckReport {
  command: string[];
  backend: string;
  exitCode: number | null;
  seconds: number;
  verdicts: Verdict[];
  /** Worked out on demand, since only some formats have the changes or the findings. */
  aboutChanges: () => Promise<{ records: Stream<ChangeRecord>; findings: Finding[] }>;
  notes: string[];
  connections: readonly Connection[] | undefined;
  disturbances: readonly Disturbance[];
}

export const hasPassed = (verdicts: readonly Verdict[]): boolean =>
  verdicts.every(({ status }) => status !== 'failed');

export const verdictOn = (
  rule: string,
  title: string,
  status: Verdict['status'],
  message: string,
  more: Partial<Verdict> = {},
): Verdict => ({ rule, title, status, message, violations: [], diff: [], ...more });
