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
import { commitIdOf, isUndone } from '../store/log.js';
import type { Subject } from './report.js';

export function* summaryLines(changes: Iterable<Change>): Generator<string> {
  for (const change of changes) yield `${quotePath(change.path)} (${describeChange(change)})`;
}

type Head = Pick<Subject, 'directory' | 'state' | 'record'>;

function headOf({ directory, state, record }: Head): object {
  const { backend, command, exitCode, access, running, cwd, time } = state;
  if (record) {
    const when = new Date(time).toISOString();
    return { commit: commitIdOf(record), undone: isUndone(record), time: when, cwd, command };
  }
  return {
    sandbox: directory,
    backend,
    command,
    exitCode,
    connections: connectionRecords(access?.connections),
    disturbances: disturbanceRecords(disturbancesOf(state)),
    running: running && true,
  };
}

/** One JSON document, with a change on each line. */
export function* summaryJson(
  subject: Head,
  changes: Stream<Change>,
  impactOf: Assess,
  findings: readonly Finding[] = [],
): Generator<string> {
  const head = { version: 1, ...headOf(subject) };
  yield `${JSON.stringify(head).slice(0, -1)},"changes":[`;
  let left = changes.length;
  for (const change of changes)
    yield JSON.stringify(changeRecord(change, impactOf(change))) + (--left > 0 ? ',' : '');
  yield `],"findings":${JSON.stringify(findings)}}`;
}
