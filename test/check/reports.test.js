import tap from 'tap';
import { Terminal } from '../helpers/terminal.js';
import { needsProgram } from '../helpers/users.js';
import { playOn, sandboxesIn } from './play.js';

const test = playOn(tap, ['overlay']);
const HOSTILE = String.raw`printf '\033[2J]]>\n\140\140\140\n::error::x\n\357\277\277\n' | tee '<b>&"@me' "$(printf '\140\140\140\140\n# x\033[0m\377')" '::stop' > /dev/null`;

test('a failure shows the rule, the paths and a short diff', (t, f, { check }) => {
  f.sh('echo old > a');
  const { status, stdout } = check(['--allow', 'dist/', 'echo building; echo new > a']);
  t.equal(status, 1);
  t.strictSame(
    stdout.split('\n').filter((line) => !line.startsWith('Note:')),
    [
      'building',
      'ok    exit status 0: the command exited with 0',
      'FAIL  --allow dist/: 1 other path changed',
      '      modified  a',
      ...['--- a', '+++ a', '@@ -1 +1 @@', '-old', '+new'].map((line) => `      | ${line}`),
      'whatif check failed: 1 of 2 rules broken',
      '',
    ],
  );
  t.equal(check(['-q', 'true']).stdout, '');
  t.match(check(['-q', '--color', 'always', 'echo > b']).stdout, '\x1b[31mFAIL');
});

test('a report stays short, and keeps secrets out', (t, f, { check }) => {
  const line = String.raw`for n in $(seq 10 59); do seq 1000 > f$n; done; head -c 9999 /dev/zero | tr '\0' x > a; head -c 9 /dev/zero > b; echo TOKEN=hunter2 > .env`;
  const { stdout } = check([line]);
  t.ok(stdout.split('\n').length < 100 && stdout.length < 4000);
  t.match(stdout, /and 33 more[^]*may hold secrets[^]*x\.\.\.\n[^]*binary[^]*\(981 more lines\)/);
  t.notMatch(stdout, 'hunter2');
  t.match(check(['--verbose', line]).stdout, 'added     f59');
});

test('a format for programs has stdout to itself, and -o leaves the log readable', (t, f, {
  check,
}) => {
  const piped = check(['--json', 'echo noise; echo > a']);
  t.matchStrict(JSON.parse(piped.stdout), {
    version: 1,
    passed: false,
    changes: [{ path: f.path('a'), kind: 'added', type: 'file', impact: 'low' }],
  });
  t.match(piped.stderr, 'noise');
  const saved = check([
    '--format',
    'json',
    '-o',
    'reports/check.json',
    'echo noise; test ! -e reports',
  ]);
  t.matchStrict(saved, { status: 0, stdout: /^noise\n$/, stderr: 'whatif check passed' });
  t.ok(JSON.parse(f.read('reports/check.json')).passed);
});

test('names and content stay text in JUnit XML', (t, f, { check }) => {
  if (needsProgram('xmllint')) return t.skip('needs xmllint');
  check([
    '--format',
    'junit',
    '-o',
    'r.xml',
    '--deny',
    '*',
    '--expect',
    '<"&',
    '--allow',
    '*',
    HOSTILE,
  ]);
  const ask = (path) => f.exec(['xmllint', '--xpath', path, 'r.xml']).stdout.trimEnd();
  t.equal(
    ask(
      'concat(count(//testcase), count(//failure), //testsuite/@tests, //testsuite/@failures, count(//b))',
    ),
    '42420',
  );
  t.match(ask('string(//failure[@type="deny"])'), 'added     <b>&"@me');
  t.equal(ask('string(//testcase[4]/@name)'), `--expect '<"&'`);
});

test('names and content stay text in Markdown, JSON and a log', async (t, f, { check, judge }) => {
  const { Lexer } = await import('marked');
  const tokens = new Lexer().lex(
    check(['--format', 'markdown', '--deny', '*', '--deny', '`<i>``', HOSTILE]).stdout,
  );
  const outsideCode = (list) =>
    list.flatMap((token) =>
      token.type.startsWith('code')
        ? []
        : (token.tokens ?? token.items)
          ? outsideCode(token.tokens ?? token.items)
          : [token.raw],
    );
  t.notMatch(outsideCode(tokens).join(''), /<|@me|`|::|# x/);
  t.match(tokens.find(({ lang }) => lang === 'text').text, '<b>&"@me');
  t.notMatch(check([HOSTILE]).stdout, /\x1b|^\s*::/m);
  const exact = judge([HOSTILE]).rules[1].paths.find(({ pathBase64 }) => pathBase64);
  t.equal(Buffer.from(exact.pathBase64, 'base64').at(-1), 0xff);
});

test('wrong usage is refused before anything runs', (t, f, { check }) => {
  f.sh('mkdir d closed; chmod 555 closed');
  const cases = {
    'bad glob': ['--allow', '['],
    '--update needs': ['--update'],
    'from 0 to 255': ['--exit-code', '256'],
    'contradict': ['--json', '--format', 'junit'],
    'it is a directory': ['-o', 'd'],
    'closed is not writable': ['-o', 'closed/new/report'],
    'it is not a file': ['--snapshot', 'd'],
    'does not go with': ['-y'],
  };
  for (const [message, flags] of Object.entries(cases))
    t.matchStrict(
      check([...flags, 'echo ran']),
      { status: 2, stdout: /^$/, stderr: message },
      message,
    );
  t.matchStrict(check([]), { status: 2, stderr: 'no command' });
  t.matchStrict(check(['echo ran'], { env: { WHATIF_HOME: f.path('closed/store') } }), {
    status: 125,
    stdout: /^$/,
  });
});

playOn(tap)(
  'it never asks, and leaves nothing when it is told to end',
  async (t, f, { backend }) => {
    const terminal = await Terminal.whatif(t, f, ['check', '--backend', backend, 'echo > a']);
    t.equal((await terminal.ended).exitCode, 1);
    const { child, ended, printed } = f.start([
      'check',
      '--backend',
      backend,
      'echo > a; echo started; exec sleep 60',
    ]);
    await printed('started');
    child.kill('SIGTERM');
    t.matchStrict(await ended, { status: 1, stdout: 'was ended by SIGTERM' });
    t.strictSame([sandboxesIn(f), f.exists('a')], [[], false]);
  },
);
