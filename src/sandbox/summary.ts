// The formats of `whatif summary` that programs read.
import { quotePath } from '../base/text/quote.js';
import type { Stream } from '../base/stream.js';
import { describeChange } from '../tree/describe.js';
import type { Finding } from '../explain/findings/index.js';
import type { Assess } from '../explain/impact/index.js';
import { changeRecord } from '../explain/impact/records.js';
import type { Change } from '../tree/model.js';
import { connectionRecords } from './connections.js';
import { disturbanceRecords, disturbancesOf } from './verdict.js';
import type { SandboxState } from '../store/state.js';

export function* summaryLines(changes: Iterable<Change>): Generator<string> {
  for (const change of changes) yield `${quotePath(change.path)} (${describeChange(change)})`;
}

/** One JSON document, with a change on each line. */
export function* summaryJson(
  sandbox: string,
  state: Readonly<SandboxState>,
  changes: Stream<Change>,
  impactOf: Assess,
  findings: readonly Finding[] = [],
): Generator<string> {
  const { backend, command, exitCode, access, running } = state;
  const head = {
    version: 1,
    sandbox,
    backend,
    command,
    exitCode,
    connections: connectionRecords(access?.connections),
    disturbances: disturbanceRecords(disturbancesOf(state)),
    running: running && true,
  };
  yield `${JSON.stringify(head).slice(0, -1)},"changes":[`;
  let left = changes.length;
  for (const change of changes)
    yield JSON.stringify(changeRecord(change, impactOf(change))) + (--left > 0 ? ',' : '');
  yield `],"findings":${JSON.stringify(findings)}}`;
}
