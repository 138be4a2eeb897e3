import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import tap from 'tap';
import * as library from 'whatif';
import { sandboxesIn } from '../check/play.js';
import { playAs, until } from '../helpers/fixture.js';
import { checkout } from '../helpers/users.js';
import { listed, playOn } from './play.js';

const { run, WhatifError } = library;
const test = playOn(tap);

tap.test('import and require give the same three exports', async (t) => {
  const required = createRequire(import.meta.url)('whatif');
  t.strictSame(Object.keys(required).sort(), ['WhatifError', 'open', 'openCommit', 'run']);
  for (const name of Object.keys(required)) t.equal(library[name], required[name]);
});

test('gives the status, both outputs and the changes, and leaves the host alone', async (t, f, options) => {
  f.sh('echo old > a');
  const before = f.tree();
  const script =
    'cat > a; printf "%s|" "$1" "$GIVEN" "${LANG-unset}" "$WHATIF"; echo é >&2; exit 3';
  const result = await run('sh', ['-c', script, 'sh', "it's $HOME"], {
    ...options,
    input: 'new',
    env: { GIVEN: 'yes', LANG: undefined },
  });
  t.hasStrict(result, {
    exitCode: 3,
    signal: null,
    timedOut: false,
    stdout: "it's $HOME|yes|unset|1|",
    stderr: 'é\n',
  });
  t.matchStrict(result.changes, [
    { path: f.path('a'), kind: 'modified', type: 'file', size: 3, impact: 'medium' },
  ]);
  t.strictSame(
    result.changes,
    JSON.parse(f.must(['summary', '--json', result.sandbox.path]).stdout).changes,
  );
  t.strictSame(f.tree(), before);
});

test('however the command ends, it is a result', async (t, f, options) => {
  t.matchStrict(
    await run('echo hi', options),
    { exitCode: 127, stderr: 'command not found' },
    'there is no shell',
  );
  t.hasStrict(await run('sh', ['-c', 'kill -TERM $$'], options), {
    exitCode: null,
    signal: 'SIGTERM',
  });
  t.hasStrict(await run('sh', ['-c', 'sleep 60 & sleep 60'], { ...options, timeout: 100 }), {
    exitCode: null,
    timedOut: true,
  });
  t.hasStrict(
    await run('cat', { ...options, cwd: pathToFileURL(f.project) }),
    { exitCode: 0, stdout: '' },
    'stdin is empty',
  );
  t.equal(
    (await run('true', { ...options, input: Buffer.alloc(5e6) })).exitCode,
    0,
    'input need not be read',
  );
  t.equal((await run('cat', { ...options, input: 'é'.repeat(2e6) })).stdout, 'é'.repeat(2e6));
});

test('an abort ends the command, and leaves nothing', async (t, f, options) => {
  await t.rejects(run('true', { ...options, signal: AbortSignal.abort() }), { code: 'ABORTED' });
  const shared = join(f.top, 'shared');
  f.sh(`mkdir ${shared}`);
  const controller = new AbortController();
  const running = run('sh', ['-c', `echo > a; echo > ${shared}/started; sleep 600`], {
    ...options,
    share: [shared],
    signal: controller.signal,
  });
  await until(() => f.exists('../../shared/started'));
  controller.abort('enough');
  await t.rejects(running, { code: 'ABORTED', cause: 'enough' });
  t.strictSame([sandboxesIn(f), f.exists('a')], [[], false]);
});

test('many runs go on at once, and do not see each other', async (t, f, options) => {
  const shared = join(f.top, 'shared');
  f.sh(`mkdir ${shared}`);
  const names = Array.from({ length: 12 }, (_, n) => `f${n}`);
  const script = `echo > $0; echo > ${shared}/$0; while [ $(ls ${shared} | wc -l) -lt ${names.length} ]; do sleep 0.1; done; ls`;
  const results = await Promise.all(
    names.map((name) =>
      run('sh', ['-c', script, name], { ...options, share: [shared], timeout: 100_000 }),
    ),
  );
  t.strictSame(
    results.map(({ stdout, changes }) => [stdout, listed(f, changes)]),
    names.map((name) => [`${name}\n`, [`added ${name}`]]),
  );
  await Promise.all(results.map(({ sandbox }) => sandbox.commit()));
  t.strictSame(Object.keys(f.tree()).sort(), ['.', ...names].sort());
});

playOn(tap, ['overlay'])(
  'bad input is a typed rejection, and nothing is made',
  async (t, f, options) => {
    const calls = {
      'the program must be': [''],
      'the arguments must be': ['echo', [1]],
      'no NUL': ['echo', ['a\0']],
      'unknown option "shell"': ['true', { shell: true }],
      "timeout must be .*, not '5s'": ['true', { timeout: '5s' }],
      '^env must be an object whose values are strings$': [
        'true',
        { env: { A: 1, TOKEN: 'secret' } },
      ],
      'cwd must be a directory': ['true', { cwd: f.path('missing') }],
      'cannot share': ['true', { ...options, share: ['missing'] }],
    };
    for (const [message, call] of Object.entries(calls)) {
      const error = await run(...call).catch((thrown) => thrown);
      t.ok(error instanceof WhatifError, message);
      t.matchStrict(error, { code: 'USAGE', message: new RegExp(message) });
    }
    await t.rejects(run('yes', options), { code: 'FAILED', message: /more than 100 MB to stdout/ });
    t.strictSame(sandboxesIn(f), []);
  },
);

playAs(tap)('it prints nothing, adds no listener, and lets the program end', (t, f) => {
  writeFileSync(
    join(f.home, 'use.cjs'),
    `
    const { run } = require(${JSON.stringify(checkout)});
    const events = String(process.eventNames());
    (async () => {
      for (const backend of ['overlay', 'clone']) {
        const { sandbox } = await run('sh', ['-c', 'echo out; echo err >&2; sleep 600 & echo > ' + backend], { backend });
        await sandbox.commit();
      }
      process.exitCode = String(process.eventNames()) === events ? 7 : 1;
    })();`,
  );
  t.hasStrict(f.exec([process.execPath, join(f.home, 'use.cjs')]), {
    status: 7,
    stdout: '',
    stderr: '',
  });
  t.strictSame(Object.keys(f.tree()), ['.', 'clone', 'overlay']);
});
