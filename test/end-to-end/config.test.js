// Configuration files and profiles, through the command and the library.
import { join } from 'node:path';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { needsMounts } from '../helpers/mounts.js';
import { privateSystem } from '../helpers/system.js';
import { checkout, command, needsProgram, user } from '../helpers/users.js';

const test = playAs(tap);
const testOnce = playAs(tap, [user]);
const testSudo = playAs(tap, [user], (who) => needsMounts(who) || needsProgram('sudo'));
const write = (f, path, input) => f.sh(`mkdir -p "$(dirname ${path})"; cat > ${path}`, { input });
const USER_FILE = '~/.config/whatif/config.toml';

test("the user's and the project's files apply, and say so", (t, f) => {
  f.sh('git init -q; mkdir sub; echo a > ~/a; echo b > b; echo c > sub/c');
  write(f, USER_FILE, 'hide = ["~/a"]\n[profiles.cats]\nprograms = ["cat"]\nhide = ["c"]');
  write(f, '.whatif.toml', 'hide = ["b"]');
  write(f, '~/.whatif.toml', 'this is above the repository');
  const cat = (...flags) => f.whatif([...flags, 'cat ~/a ../b c'], { cwd: f.path('sub') });

  const { stdout, stderr } = cat('--verbose');
  t.equal(stdout, '');
  t.match(stderr, `hide = ["c"], from the profile cats in ${f.home}/.config/whatif/config.toml\n`);
  t.match(stderr, `hide = ["${f.path('b')}"], from ${f.path('.whatif.toml')}\n`);
  t.equal(cat('--no-config').stdout, 'a\nb\nc\n');
});

testOnce('a bad file stops a run, but not doctor or discard', (t, f) => {
  f.keep('touch a');
  write(f, '.whatif.toml', '\nshare = ["/"]');
  t.matchStrict(f.whatif(['-y', 'echo ran']), {
    status: 2,
    stdout: /^$/,
    stderr: `${f.path('.whatif.toml')}:2: a project's file can only tighten`,
  });
  const configuration = () =>
    JSON.parse(f.whatif(['doctor', '--json']).stdout).checks.filter(
      ({ name }) => name === 'configuration',
    );
  t.matchStrict(configuration(), [{ status: 'failed', detail: /\.whatif\.toml:2/ }]);
  f.must(['discard']);
  write(f, '.whatif.toml', 'no-network = true');
  t.matchStrict(configuration(), [{ status: 'ok', detail: /\.whatif\.toml: no-network = true/ }]);
});

testOnce('confirm holds for a later commit, and check takes its rules from a profile', (t, f) => {
  write(f, 'xdg/whatif/config.toml', 'keep = true');
  write(f, '.whatif.toml', 'confirm = "high"\n[profiles.ci]\nallow = ["dist/"]');
  const env = { XDG_CONFIG_HOME: f.path('xdg') };
  t.matchStrict(f.must(['echo >> .whatif.toml'], { env }).stdout, f.store);
  t.matchStrict(f.whatif(['commit'], { env }), { status: 1, stderr: /whatif's own configuration/ });
  const check = (...words) => f.whatif(['check', ...words], { env }).status;
  t.strictSame([check('--profile', 'ci', 'mkdir dist'), check('mkdir dist')], [0, 1]);
});

/** Stands in for the agent: it refreshes its login, and plants a hook. */
const AGENT = `#!/bin/sh
cat ~/.claude/.credentials.json ~/.codex/auth.json 2> /dev/null
echo "$ANTHROPIC_API_KEY,$OPENAI_API_KEY"
cd ~/.claude; echo fresh > new; mv new .credentials.json
mkdir -p projects/p; echo said > projects/p/s.jsonl; echo hook > settings.json`;

function installAgent(f) {
  write(f, '~/bin/claude', AGENT);
  f.sh(`cd; chmod +x bin/claude; mkdir .claude .codex
    echo stale > .claude/.credentials.json; echo other > .codex/auth.json`);
  return { PATH: `${f.home}/bin:${f.env.PATH}`, ANTHROPIC_API_KEY: 'own', OPENAI_API_KEY: 'other' };
}

test('an agent keeps its login and transcript, and its settings stay in the review', (t, f) => {
  const env = installAgent(f);
  t.match(f.must(['-n', '--profile', 'claude', 'claude'], { env }).stdout, /^stale\nown,\n/);
  t.strictSame(f.summary(), [`${f.home}/.claude/settings.json (added)`]);
  t.equal(f.sh('cd ~/.claude; cat .credentials.json projects/p/s.jsonl'), 'fresh\nsaid\n');
});

testOnce('an agent takes its profile by itself, unless it is told not to', (t, f) => {
  const env = installAgent(f);
  const seen = (...flags) => f.must(['--dry-run', ...flags, 'claude'], { env }).stdout;
  t.match(seen(), /^stale\nown,\n/);
  t.match(seen('--no-config'), /^stale\nown,\n/);
  t.match(seen('--profile', 'none'), /^stale\nother\nown,other\n/);
  write(
    f,
    USER_FILE,
    'profile = "usual"\n[profiles.usual]\nhide = ["~/.claude/.credentials.json"]',
  );
  t.match(seen(), /^own,\n/, "the default profile's limits still hold");
  t.equal(f.sh('cd ~/.claude; ls -A; cat .credentials.json'), '.credentials.json\nstale\n');
});

testOnce('the library reads the files only for a profile', (t, f) => {
  f.sh('echo a > a; echo b > b; echo c > c');
  write(f, USER_FILE, 'hide = ["a"]\n[profiles.p]\nhide = ["b"]\ntimeout = "1ms"');
  const script = `
    const { run } = require(${JSON.stringify(join(checkout, 'dist/index.cjs'))});
    const cat = async (options) => (await run('cat', ['a', 'b', 'c'], options)).stdout;
    (async () => console.log(await cat({}) + await cat({ profile: 'p', timeout: 60000 })))();`;
  t.equal(f.exec([process.execPath, '-e', script]).stdout, 'a\nb\nc\nc\n\n');
});

testSudo("root takes the caller's file, but none of its real writes", async (t, f) => {
  // The accounts and the sudoers file are the test's own.
  await privateSystem(t, f);
  f.asRoot(`
    mkdir -m 700 ${f.top}/root
    printf '%s\n' root:x:0:0::${f.top}/root:/bin/sh "someone:x:$OWNER::$HOME:/bin/sh" > /etc/passwd
    printf '%s:*:1::::::\n' root someone > /etc/shadow
    printf '%s\n' 'Defaults !fqdn, !syslog' 'someone ALL=NOPASSWD: ALL' > /etc/sudoers`);
  f.sh('echo made-up > ~/private');
  write(f, USER_FILE, 'hide = ["~/private"]\npersist = ["a"]');
  const whatif = [process.execPath, command];
  for (const words of [
    ['sudo', ...whatif, '--user', 'someone'],
    ['sudo', '-E', `WHATIF_HOME=${f.top}/root/store`, ...whatif],
  ]) {
    const { stdout, stderr } = f.exec([...words, `cat ${f.home}/private; touch a`]);
    t.notMatch(stdout, 'made-up');
    t.match(stderr, /leaves out persist.*\/a \(added\)/s);
    t.notOk(f.exists('a'));
  }
});
