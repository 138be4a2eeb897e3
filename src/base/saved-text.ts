// Reads text that a user has saved. It must be UTF-8: another encoding is refused, never guessed.
import { WhatifError } from './errors.js';
import { isDamaged } from './text/bytes.js';
import { quotePath } from './text/quote.js';

export const LINE_ENDING = /\r\n|\n|\r/;

/**
 * Without a byte order mark, and without the line endings. `file` names it in the error, and
 * `advice` is added to the hint.
 */
export function textLines(bytes: Buffer, file: string, advice = ''): string[] {
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes).split(LINE_ENDING);
  } catch (cause) {
    const line = bytes.toString().split(LINE_ENDING).findIndex(isDamaged) + 1;
    throw new WhatifError('USAGE', `line ${line} of ${quotePath(file)} is not UTF-8`, {
      hint: `Save the file as UTF-8. In Windows PowerShell, write it with "Out-File -Encoding utf8" and not with ">". ${advice}`.trim(),
      cause,
    });
  }
}
