import { encode, hasRawBytes } from '../../text/bytes.js';
import { hasPassed } from '../model.js';
import type { Format } from './wording.js';

export const json: Format = async ({ backend, command, exitCode, verdicts, changes, notes }) => {
  const rules = verdicts.map(({ rule, title, status, message, findings, diff }) => ({
    rule,
    title,
    status,
    message,
    paths: findings.map(({ path, kind, reason }) => ({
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
      changes: await changes(),
      notes,
    }),
  ];
};
