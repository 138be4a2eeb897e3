// The report as one JSON document. docs/ci.md has its fields.
import { connectionRecords } from '../../sandbox/connections.js';
import { disturbanceRecords } from '../../sandbox/verdict.js';
import { converted } from '../../base/stream.js';
import { encode, hasRawBytes } from '../../base/text/bytes.js';
import { hasPassed } from '../model.js';
import type { ReportFormat } from './wording.js';

const isList = (value: unknown): value is Iterable<unknown> =>
  typeof value === 'object' && value !== null && Symbol.iterator in value;

/** The JSON of plain data in which a stream stands for an array, a piece at a time. */
function* piecesOf(value: unknown): Generator<string> {
  let before = '';
  if (isList(value)) {
    yield '[';
    for (const item of value) {
      yield before;
      yield* piecesOf(item);
      before = ',';
    }
    yield ']';
  } else if (typeof value === 'object' && value !== null && Object.values(value).some(isList)) {
    yield '{';
    for (const [name, field] of Object.entries(value)) {
      if (field === undefined) continue;
      yield `${before}${JSON.stringify(name)}:`;
      yield* piecesOf(field);
      before = ',';
    }
    yield '}';
  } else {
    yield JSON.stringify(value);
  }
}

/** It is one line, which comes in pieces. */
export const json: ReportFormat = async (report) => {
  const { backend, command, exitCode, verdicts, notes } = report;
  const { records, findings } = await report.aboutChanges();
  const rules = verdicts.map(({ rule, title, status, message, violations, diff }) => ({
    rule,
    title,
    status,
    message,
    paths: converted(violations, ({ path, kind, reason }) => ({
      path: encode(path).toString(),
      kind,
      reason,
      pathBase64: hasRawBytes(path) ? encode(path).toString('base64') : undefined,
    })),
    diff: diff.map((line) => `${line}\n`).join(''),
  }));
  return piecesOf({
    version: 1,
    passed: hasPassed(verdicts),
    backend,
    command,
    exitCode,
    rules,
    changes: records,
    findings,
    notes,
    connections: connectionRecords(report.connections),
    disturbances: disturbanceRecords(report.disturbances),
  });
};
