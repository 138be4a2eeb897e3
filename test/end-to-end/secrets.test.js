// --hide-secrets, --reveal, and --hide on the clone. Every secret here is made up.
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';

const test = playAs(tap);

const SECRETS = `
  mkdir -p ~/.ssh ~/.aws ~/.mozilla/profile ~/dotfiles ~/xdg/gh api .venv/.env
  echo SECRET-ssh > ~/.ssh/id; echo hosts > ~/.ssh/known_hosts
  echo SECRET-aws > ~/.aws/credentials; echo SECRET-cookie > ~/.mozilla/profile/cookies
  echo SECRET-linked > ~/dotfiles/netrc; ln -s dotfiles/netrc ~/.netrc
  echo SECRET-gh > ~/xdg/gh/hosts.yml; echo SECRET-kube > ~/cluster
  echo SECRET-env > .env; echo SECRET-deep > api/.env.production
  echo template > .env.example; echo notes > ~/notes; echo python > .venv/.env/activate`;

const environmentOf = (f) => ({
  XDG_CONFIG_HOME: `${f.home}/xdg`,
  KUBECONFIG: `${f.home}/cluster`,
  GITHUB_TOKEN: 'SECRET-token',
  DATABASE_URL: 'postgres://app:SECRET-url@db/app',
  INNOCENT: 'ghp_SECRETaaaaaaaaaaaaaaaa',
  KEYBOARD: 'dvorak',
});

/** Prints every file below the fixture that can be read, the store's too, and every environment. */
const readAll = (f) =>
  `{ find . ${f.top} -type f -exec cat {} +; cat ~/.netrc /proc/*/environ; env; } 2> /dev/null | tr '\\0' '\\n'; :`;
const secretsIn = (text) => [...new Set(text.match(/SECRET-?[a-z]+/g))].sort();

for (const backend of ['overlay', 'clone']) {
  const flags = ['--backend', backend];

  test(`--hide-secrets hides files and variables, on the ${backend}`, (t, f) => {
    f.sh(SECRETS);
    const env = environmentOf(f);
    const read = (...more) => f.must([...flags, '--dry-run', ...more, readAll(f)], { env });
    // This also leaves a kept clone with the secrets in it.
    t.equal(secretsIn(read().stdout).length, 11);

    const { stdout, stderr } = read('--hide-secrets', '--verbose');
    t.strictSame(secretsIn(stdout), []);
    for (const visible of ['template', 'notes', 'python', 'KEYBOARD=dvorak'])
      t.ok(stdout.split('\n').includes(visible), visible);
    t.match(stderr, `hiding ${f.home}/.ssh\n`);
    t.match(stderr, 'dropping the variable GITHUB_TOKEN\n');
    t.strictSame(secretsIn(stderr), []);

    const exceptions = ['~/.aws', '../.ssh/known_hosts', '.env', 'GITHUB_TOKEN'];
    const partly = read('--hide-secrets', ...exceptions.flatMap((each) => ['--reveal', each]));
    t.strictSame(secretsIn(partly.stdout), ['SECRET-aws', 'SECRET-env', 'SECRET-token']);
    t.match(partly.stdout, /^hosts$/m);
  });

  test(`no commit touches a hidden secret, on the ${backend}`, (t, f) => {
    f.sh(SECRETS);
    const line = 'echo mine > .env; rm -rf api; echo new > new';
    const { stderr } = f.must([...flags, '-y', '--hide-secrets', line]);
    t.equal(f.sh('cat .env api/.env.production new'), 'SECRET-env\nSECRET-deep\nnew\n');
    t.match(stderr, `in place of ${f.path('.env')} is dropped`);
  });
}

test('a large kept clone loses what is hidden, and gets it back', (t, f) => {
  f.sh(`mkdir keys; seq 1100 | xargs touch; echo SECRET-file > file; echo SECRET-dir > keys/a
    sleep 0.1`);
  const read = (...more) =>
    secretsIn(f.must(['--backend', 'clone', '--dry-run', ...more, readAll(f)]).stdout);
  const copied = () => f.must(['--backend', 'clone', '--dry-run', 'cat file keys/a']).stdout;
  copied();
  t.strictSame(read('--hide', 'file', '--hide', 'keys'), []);
  t.equal(copied(), 'SECRET-file\nSECRET-dir\n');
});

test('a command is not run in a hidden place, and a later run cannot reveal', (t, f) => {
  f.sh(SECRETS);
  t.matchStrict(f.whatif(['--hide-secrets', 'true'], { cwd: `${f.home}/.ssh` }), {
    status: 2,
    stderr: /would run in it.*--reveal/s,
  });
  f.must(['--name', 'box', '--hide-secrets', 'true']);
  t.matchStrict(f.whatif(['--name', 'box', '--hide-secrets', '--reveal', '.env', 'cat .env']), {
    status: 1,
    stderr: /\.env stays hidden/,
  });
});

test("the shell of a later review has the run's limits", async (t, f) => {
  f.sh(SECRETS);
  f.keep('echo > seen', ['--hide-secrets', '--reveal', 'DATABASE_URL']);
  const env = { ...environmentOf(f), SHELL: '/bin/sh' };
  const terminal = await Terminal.whatif(t, f, ['review'], { env });
  await terminal.shows('Commit');
  terminal.type('s\r');
  await terminal.shows('This shell is in the sandbox');
  terminal.type('{ env; cat .env ~/.ssh/id; } > seen; exit 0\r');
  await terminal.shows('Commit');
  terminal.type('y\r');
  await terminal.ended;
  t.strictSame(secretsIn(f.read('seen')), ['SECRET-url']);
});

const GIT = 'git -c user.name=a -c user.email=a@example.com';

for (const backend of ['overlay', 'clone']) {
  const hiding = ['--backend', backend, '--hide-secrets'];

  test(`logins are hidden where the tools keep them, on the ${backend}`, (t, f) => {
    const logins = `.config/pnpm/auth.ini .config/pnpm/config.yaml .claude.json .codex/config.toml
      .gemini/settings.json .local/share/uv/credentials/credentials.toml run/containers/auth.json
      moved/gradle.properties`.split(/\s+/);
    f.sh(`echo _authToken=SECRET-project > .npmrc; mkdir sub; echo always-auth=true > sub/.npmrc
      cd; for p in ${logins.join(' ')}; do mkdir -p $(dirname $p); echo token=SECRET-a > $p; done
      echo 'store-dir=kept' > .config/pnpm/rc; echo token=SECRET-claude > .claude.json`);
    const env = { XDG_RUNTIME_DIR: `${f.home}/run`, GRADLE_USER_HOME: `${f.home}/moved` };
    const read = (...more) => f.must([...hiding, '--dry-run', ...more, readAll(f)], { env }).stdout;
    const seen = read();
    t.strictSame(secretsIn(seen), []);
    t.match(seen, /^store-dir=kept$/m, 'settings without a login stay');
    t.match(seen, /^always-auth=true$/m);
    t.strictSame(secretsIn(read('--profile', 'claude')), ['SECRET-claude']);
  });

  test(`git misses no file, on the ${backend}`, (t, f) => {
    f.sh(`git init -q; echo PORT=1 > .env.development; echo KEY=SECRET-local > ~/real
      echo KEY= > .env.test; ln -s ~/real .env; git add -f .; ${GIT} commit -qm one
      git update-index --skip-worktree .env.test; echo KEY=SECRET-skipped > .env.test
      git update-index --split-index; echo PORT=2 > .env.development`);
    const { stdout } = f.must([...hiding, '-y', `cat .env*; ${GIT} commit -qam two`]);
    t.strictSame(secretsIn(stdout), []);
    t.equal(f.sh('git show --name-status --format='), 'M\t.env.development\n');

    f.sh('echo TOKEN=SECRET-new >> .env.development');
    t.matchStrict(f.whatif([...hiding, 'cat .env.development']), {
      status: 2,
      stdout: /^$/,
      stderr: /cannot hide .*\.env\.development.*--skip-worktree.*--reveal/s,
    });
  });
}

test("a login in git's settings refuses the run", (t, f) => {
  f.sh(`git init -q; git remote add origin https://me@example.test/a; git config user.signingKey AB12
    git config credential.helper '!f() { echo "password=$TOKEN"; }; f'`);
  const run = (...more) => f.whatif(['--hide-secrets', '--dry-run', ...more, 'true']);
  t.equal(run().status, 0);
  for (const [file, setting] of [
    ['.git/config', 'remote.origin.url https://me:SECRET-url@example.test/a'],
    ['.git/config', "http.extraHeader 'AUTHORIZATION: basic U0VDUkVU'"],
    ['../.gitconfig', 'github.token SECRET-user'],
  ]) {
    f.sh(`git config --file ${file} ${setting}`);
    t.matchStrict(run(), { status: 2, stderr: /cannot hide .*config: it has a login.*--reveal/s });
    t.equal(run('--reveal', file).status, 0);
    f.sh(`git config --file ${file} --unset ${setting.split(' ')[0]}`);
  }
});

test("git's settings in the environment lose only their logins", (t, f) => {
  const settings = [
    ['url.https://bot:SECRET-url@example.test/.insteadOf', 'x'],
    ['a.first', '1'],
    ['http.extraHeader', 'Authorization: Basic SECRET-header'],
    ['credential.helper', 'cache'],
  ];
  const env = { GIT_CONFIG_COUNT: '4' };
  for (const [index, [key, value]] of settings.entries())
    Object.assign(env, { [`GIT_CONFIG_KEY_${index}`]: key, [`GIT_CONFIG_VALUE_${index}`]: value });
  const read = (...more) =>
    f.must(['--hide-secrets', '--dry-run', ...more, 'env; git config --list'], { env }).stdout;
  const seen = read();
  t.strictSame(secretsIn(seen), []);
  t.match(seen, 'a.first=1\ncredential.helper=cache\n');
  t.match(read('--reveal', 'GIT_CONFIG_VALUE_2'), 'extraheader=Authorization: Basic SECRET-header');
});

test('only a failure names what was hidden', (t, f) => {
  f.sh(SECRETS);
  const run = (line) => f.whatif(['--hide-secrets', '-y', line], { env: environmentOf(f) }).stderr;
  t.match(run('cat .env'), /hid \S+\/\.env, .*\/\.ssh.* unset .*GITHUB_TOKEN.*--reveal/s);
  t.notMatch(run('touch a'), '--reveal');
});
