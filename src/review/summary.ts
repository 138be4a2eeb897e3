// The formats of `whatif summary` that programs read.
import { describeChange } from '../changes/describe.js';
import { type Change, factsOf, originOf } from '../changes/model.js';
import type { SandboxState } from '../store/state.js';
import { encode, hasRawBytes } from '../system/bytes.js';
import { quotePath } from '../system/quote.js';

export function* summaryLines(changes: readonly Change[]): Generator<string> {
  for (const change of changes) yield `${quotePath(change.path)} (${describeChange(change)})`;
}

function changeRecord(change: Change): object {
  const { path, kind, after } = change;
  return {
    path: hasRawBytes(path) ? encode(path).toString() : path,
    kind,
    type: factsOf(change).type,
    from: kind === 'renamed' ? originOf(change) : undefined,
    size: after?.type === 'file' ? after.size : undefined,
    pathBase64: hasRawBytes(path) ? encode(path).toString('base64') : undefined,
  };
}

/** One JSON document, with a change on each line. */
export function* summaryJson(sandbox: string, { backend, command, exitCode }: Readonly<SandboxState>, changes: readonly Change[]): Generator<string> {
  yield `${JSON.stringify({ version: 1, sandbox, backend, command, exitCode }).slice(0, -1)},"changes":[`;
  for (const [index, change] of changes.entries()) yield JSON.stringify(changeRecord(change)) + (index < changes.length - 1 ? ',' : '');
  yield ']}';
}
