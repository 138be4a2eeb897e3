// What the subcommands about checkpoints share: finding the sandbox, reading --to and --since, and
// printing its timeline, the list of its checkpoints.
import { WhatifError } from '../base/errors.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import type { CheckpointRecord, Timeline } from '../store/timeline.js';
import { visible } from '../base/text/quote.js';
import { formatAge, formatNumber, formatSize } from '../base/text/units.js';
import type { Context } from './context.js';
import { table } from './table.js';

export type TimelineSandbox = Pick<Sandbox, 'label' | 'checkpoint' | 'rewind'>;

export async function timelineSandbox(context: Context): Promise<TimelineSandbox> {
  return (await context.ownSandbox('to change')) ?? context.sandbox();
}

/** The number that --to or --since gives, if it is given. */
export function checkpointOption({ given }: Context, name: 'to' | 'since'): number | undefined {
  const text = given[name];
  if (text === undefined) return undefined;
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new WhatifError('USAGE', `--${name} takes a checkpoint's number; not "${visible(text)}"`, {
    hint: '"whatif list SANDBOX" shows the checkpoints.',
  });
}

const HEADINGS = ['CHECKPOINT', 'AGE', 'CHANGES', 'SIZE', 'TEXT'];

const cellsOf = ({ number, time, changes, bytes, text }: CheckpointRecord): string[] => [
  String(number),
  formatAge(Date.now() - time),
  formatNumber(changes),
  formatSize(bytes),
  visible(text),
];

export interface Listed {
  label: string;
  directory: string;
  isRunning: boolean;
  timeline: Timeline;
}

export const runningNote = (label: string): string =>
  `whatif: the sandbox ${label} is running, so this may change`;

/** For `whatif list SANDBOX`. */
export function printCheckpoints({ given, console }: Context, listed: Listed): void {
  const { label, directory: sandbox, isRunning: running, timeline } = listed;
  if (given.json) {
    const checkpoints = timeline.checkpoints.map(({ number, time, text, changes, bytes }) => ({
      number,
      time: new Date(time).toISOString(),
      text,
      changes,
      size: bytes,
    }));
    console.print([JSON.stringify({ version: 1, sandbox, running, checkpoints })]);
    return;
  }
  if (timeline.checkpoints.length === 0) console.say(`The sandbox ${label} has no checkpoint.`);
  console.print(table(HEADINGS, timeline.checkpoints.map(cellsOf)).map((line) => line.trimEnd()));
  if (running) console.say(runningNote(label));
}
