// Plays a test of `whatif check` on both backends.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { playAs } from '../helpers/fixture.js';
import { user } from '../helpers/users.js';

export const BACKENDS = ['overlay', 'clone'];

export function sandboxesIn(f) {
  const directory = join(f.store, 'sandboxes');
  return existsSync(directory) ? readdirSync(directory) : [];
}

/** `check(...words)` gives the result, and `judge(...words)` the JSON report, with `broken`: each failed rule's "kind path" lines. */
export function checkerFor(f, backend) {
  const check = (words, options) => f.whatif(['check', '--backend', backend, ...words], options);
  const judge = (words, options) => {
    const { stdout, stderr, status } = check(['--format', 'json', ...words], options);
    if (status > 1) throw new Error(`whatif check exited with ${status}: ${stderr}`);
    const report = JSON.parse(stdout);
    const lines = ({ paths }) =>
      paths.map(({ kind, path }) => `${kind} ${path.replace(`${f.project}/`, '')}`);
    const broken = Object.fromEntries(
      report.rules
        .filter((rule) => rule.status === 'failed')
        .map((rule) => [rule.rule, lines(rule)]),
    );
    if (status !== (report.passed ? 0 : 1) || report.passed !== (Object.keys(broken).length === 0))
      throw new Error(`the status ${status} does not go with ${stdout}`);
    return { ...report, broken };
  };
  return { check, judge, backend };
}

export function playOn(tap, backends = BACKENDS, users = [user]) {
  const test = playAs(tap, users);
  return (name, body) =>
    backends.forEach((backend) =>
      test(`${name}, on ${backend}`, (t, f) => body(t, f, checkerFor(f, backend))),
    );
}
