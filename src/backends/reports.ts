// What the helper says while it runs a command: `report` and `fail` in native/common/wire.c.
import { constants } from 'node:os';
import { errnoInfo } from '../base/errors.js';
import { visible } from '../text/quote.js';
import type { Ending } from './backend.js';

export interface HelperReport<Event extends string = string> {
  event: Event | 'failed' | 'not-run' | 'leftover' | 'exit' | 'signal';
  number: number;
  text: string;
  operation?: string;
}

const signalName = (number: number): NodeJS.Signals =>
  (Object.entries(constants.signals).find(([, value]) => value === number)?.[0] as
    NodeJS.Signals | undefined) ?? 'SIGKILL';

/** In a shell's words. */
export const whyNotRun = (program: string, [code, reason]: [string, string]): string =>
  `${visible(program)}: ${code === 'ENOENT' && !program.includes('/') ? 'command not found' : reason}`;

/** Takes in a report, if it is about how the command ended. */
export function noteEnding(ending: Ending, { event, number, text }: HelperReport): void {
  if (event === 'not-run') ending.notRun = whyNotRun(text, errnoInfo(number));
  else if (event === 'leftover') ending.leftovers.push(text);
  else if (event === 'exit') ending.exitCode = number;
  else if (event === 'signal') ending.signal = signalName(number);
}
