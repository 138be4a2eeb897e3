// A sandbox's later runs have the limits of its earlier ones.
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { user } from '../helpers/users.js';

const test = playAs(tap, [user]);
const env = { SOME_API_KEY: 'made-up' };
const look = 'echo "[$SOME_API_KEY] [$(cat .env 2>/dev/null)] [$(cat other 2>/dev/null)]"';
const network = 'readlink /proc/self/ns/net';

test('secrets stay hidden, and what reveals them is given anew', (t, f) => {
  f.sh('echo A=1 > .env; echo seen > other');
  const run = (...flags) => f.must(['--name', 's', ...flags, look], { env }).stdout.trim();
  const reveal = ['--reveal', '.env', '--reveal', 'SOME_API_KEY'];
  t.equal(run('--hide-secrets', '--hide', 'other', ...reveal), '[made-up] [A=1] []');
  t.equal(run(), '[] [] []');
  t.equal(run(...reveal, '--reveal', 'other'), '[made-up] [A=1] []');
  f.must(['commit', 's']);
  t.equal(run(), '[] [] []', 'after a commit too');
  t.equal(f.must(['--name', 'new', look], { env }).stdout.trim(), '[made-up] [A=1] [seen]');
});

test('a renamed directory does not show its secret to a later run', (t, f) => {
  f.sh('mkdir conf; echo A=1 > conf/.env');
  for (const [name, flag] of Object.entries({ hiding: '--hide-secrets', frozen: '--frozen' })) {
    f.must(['--name', name, flag, 'mv conf moved']);
    const { stdout } = f.whatif(['--name', name, '--hide-secrets', 'cat moved/.env']);
    t.equal(stdout, '', name);
  }
  t.match(f.whatif(['--name', 'frozen', '--hide-secrets', 'true']).stderr, /has renamed .*conf,/);
});

test('nor does a frozen project show one that the host has lost', (t, f) => {
  f.sh('echo A=1 > .env');
  f.must(['--name', 'box', '--frozen', 'true']);
  f.sh('mv .env ..');
  t.matchStrict(f.whatif(['--name', 'box', '--hide-secrets', 'cat .env']), {
    status: 2,
    stdout: /^$/,
    stderr: /cannot hide .*\.env: the project was frozen with it/,
  });
});

test('the profile holds, with what it has by then', (t, f) => {
  const configure = (text) =>
    f.sh(`mkdir -p ~/.config/whatif; printf '${text}' > ~/.config/whatif/config.toml`);
  const run = (...flags) => f.must(['--name', 's', ...flags, look], { env }).stdout.trim();
  f.sh('echo seen > other');
  configure('[profiles.mine]\\nhide-secrets = true\\nreveal = ["SOME_API_KEY"]\\n');
  t.equal(run('--profile', 'mine'), '[made-up] [] [seen]');
  f.sh('echo A=1 > .env');
  t.equal(run(), '[made-up] [] [seen]');
  configure('');
  t.equal(run(), '[] [] [seen]', 'a profile that is gone leaves its limits');
});

test('the network stays limited', (t, f) => {
  const hosts = f.sh(network);
  for (const [name, ...flags] of [
    ['none', '-x'],
    ['some', '--allow-host', 'localhost:9'],
  ]) {
    f.must(['--name', name, ...flags, 'true']);
    t.not(f.must(['--name', name, network]).stdout, hosts, name);
  }
  t.match(f.must(['--name', 'some', '--allow-host', '*', 'true']).stderr, /does not lift/);
});
