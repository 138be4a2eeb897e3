// A change as programs get it: from `summary --json`, `check` and the library.
import type { FileType } from '../../base/fs/stat.js';
import { encode, hasRawBytes } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';
import { type Change, type ChangeKind, statOf } from '../../tree/model.js';
import type { Assessment, Impact } from './levels.js';

export interface ChangeRecord {
  /** Absolute. Bytes that are not UTF-8 stand as U+FFFD. */
  path: string;
  kind: ChangeKind;
  type: FileType;
  impact: Impact;
  /** Why it has that impact, in words for people. */
  reason: string;
  /** The old path of a renamed directory, or of a moved file. */
  from?: string;
  /** Of a file's new version, in bytes. */
  size?: number;
  /** The exact path, if it is not UTF-8. */
  pathBase64?: string;
}

const wellFormed = (path: string): string => (hasRawBytes(path) ? encode(path).toString() : path);

export function changeRecord(change: Change, { impact, reason, copy }: Assessment): ChangeRecord {
  const { path, kind, after } = change;
  const record: ChangeRecord = {
    path: wellFormed(path),
    kind,
    type: statOf(change).type,
    impact,
    reason: copy && 'file' in copy ? `${reason}: ${quotePath(copy.file)}` : reason,
  };
  const from = kind === 'renamed' ? change.origin : change.movedFrom;
  if (from !== undefined) record.from = wellFormed(from);
  if (after?.type === 'file') record.size = after.size;
  if (hasRawBytes(path)) record.pathBase64 = encode(path).toString('base64');
  return record;
}
