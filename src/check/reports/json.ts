// The report as one JSON document. docs/ci.md has its fields.
import { connectionRecords } from '../../sandbox/connections.js';
import { disturbanceRecords } from '../../sandbox/verdict.js';
import { encode, hasRawBytes } from '../../base/text/bytes.js';
import { hasPassed } from '../model.js';
import type { ReportFormat } from './wording.js';

export const json: ReportFormat = async (report) => {
  const { backend, command, exitCode, verdicts, notes } = report;
  const changes = await report.aboutChanges();
  const rules = verdicts.map(({ rule, title, status, message, violations, diff }) => ({
    rule,
    title,
    status,
    message,
    paths: violations.map(({ path, kind, reason }) => ({
      path: encode(path).toString(),
      kind,
      reason,
      pathBase64: hasRawBytes(path) ? encode(path).toString('base64') : undefined,
    })),
    diff: diff.map((line) => `${line}\n`).join(''),
  }));
  return [
    JSON.stringify({
      version: 1,
      passed: hasPassed(verdicts),
      backend,
      command,
      exitCode,
      rules,
      changes: await changes.records(),
      findings: await changes.findings(),
      notes,
      connections: connectionRecords(report.connections),
      disturbances: disturbanceRecords(report.disturbances),
    }),
  ];
};
