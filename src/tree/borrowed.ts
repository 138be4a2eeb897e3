// A borrowed version has its bytes in a file of the host, its original, which the command has only
// moved, linked or given other attributes. It is lost once the host edits or removes that file.
import { WhatifError } from '../base/errors.js';
import { quotePath } from '../base/text/quote.js';
import { counted } from '../base/text/units.js';
import { type Borrowing, isBorrowing, isLost } from './model.js';
import { type Changes, indexOf } from './stream.js';

export const whyLost = ({ source }: Borrowing): string =>
  `its content was in ${quotePath(source)}, which the host has since changed or removed`;

/** For all that needs the content of every change. */
export function refuseLost(changes: Changes): void {
  const lost = indexOf(changes).filter(isBorrowing).filter(isLost);
  if (lost.length === 0) return;
  throw new WhatifError('CONFLICT', `the sandbox has lost ${counted(lost.length, 'moved file')}`, {
    problems: lost.map((change) => ({ path: change.path, reason: whyLost(change) })),
    hint: 'Take those changes out with "whatif discard SANDBOX -- PATH", and move the files again.',
  });
}
