// The fence on macOS: sandbox-exec, with a profile in which a later rule overrides an earlier one.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Bounds, Protection } from './fence.js';

const SANDBOX_EXEC = '/usr/bin/sandbox-exec';

// Apple's own tools ignore TMPDIR: the compiler's caches, mktemp, and the here-documents of /bin/sh.
const SYSTEM_SCRATCH = [
  String.raw`^/private/var/folders/[^/]+/[^/]+/(C/|T/(tmp\.|xcrun_db|TemporaryItems))`,
  String.raw`^/private/(var/)?tmp/sh-thd`,
];
const DEVICES = String.raw`^/dev/(null|zero|u?random|tty|ttys[0-9]+|ptmx|dtracehelper|fd/[0-9]+|std(in|out|err))$`;

/** Paths go in as parameters, so no name can be read as part of the profile. */
export function withSeatbelt(words: readonly string[], { writable, precious }: Bounds): string[] {
  const paths = [...precious, ...writable];
  const rule = (verdict: string, start: number, end: number): string =>
    `(${verdict} file-write* ${paths
      .slice(start, end)
      .map((_, index) => `(subpath (param "P${start + index}"))`)
      .join(' ')})`;
  const profile = [
    '(version 1)',
    '(allow default)',
    '(deny file-write*)',
    `(allow file-write-data file-write-times (regex #"${DEVICES}"))`,
    `(allow file-write* ${SYSTEM_SCRATCH.map((pattern) => `(regex #"${pattern}")`).join(' ')})`,
    rule('deny', 0, precious.length),
    rule('allow', precious.length, paths.length),
  ];
  return [
    SANDBOX_EXEC,
    ...paths.flatMap((path, index) => ['-D', `P${index}=${path}`]),
    '-p',
    profile.join('\n'),
    '--',
    ...words,
  ];
}

/** A process that is in a sandbox already cannot enter another. */
export async function trySeatbelt(): Promise<Protection> {
  const [file = '', ...words] = withSeatbelt(['/usr/bin/true'], {
    run: '/var/empty',
    writable: ['/var/empty'],
    precious: ['/usr'],
  });
  return promisify(execFile)(file, words).then(
    (): Protection => ({ level: 'full', mechanism: 'sandbox-exec' }),
    (): Protection => ({
      level: 'none',
      mechanism: 'none',
      gap: 'sandbox-exec is missing or refuses to work',
      fix: 'Run whatif outside any other sandbox.',
    }),
  );
}
