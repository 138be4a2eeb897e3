// Where a command meets a limit of the sandbox, it gets the real result, or the user is told.
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { needsMounts } from '../helpers/mounts.js';
import { privateSystem } from '../helpers/system.js';
import { Terminal } from '../helpers/terminal.js';
import { command, needsOverlay, needsProgram, root, user } from '../helpers/users.js';

const BACKENDS = ['--backend=overlay', '--backend=clone'];
const asBoth = playAs(tap, [root, user], (who) => needsOverlay(who) || needsProgram('python3'));
const asUserWith = (program) =>
  playAs(tap, [user], (who) => needsMounts(who) || needsProgram(program));

async function listen(t, path) {
  const server = createServer((client) => client.on('error', () => {}).end());
  t.teardown(() => server.close());
  await once(server.listen(path), 'listening');
  chmodSync(path, 0o666);
}

asBoth('a refused socket is named, with the option that opens it', async (t, box) => {
  const [agent, docker, stale] = ['agent', 'docker.sock', 'stale'].map((name) =>
    join(box.home, name),
  );
  await listen(t, agent);
  await listen(t, docker);
  box.sh(`python3 -c 'import socket; socket.socket(socket.AF_UNIX).bind("${stale}")'`);
  const client = `
import os, socket
own = socket.socket(socket.AF_UNIX); own.bind(os.environ.get('TMPDIR', '.') + '/own'); own.listen()
for path in '${agent}', '${docker}', '${stale}', own.getsockname():
    print(socket.socket(socket.AF_UNIX).connect_ex(path), end=' ')
os.remove(own.getsockname())`;
  const env = { SSH_AUTH_SOCK: agent };
  for (const backend of BACKENDS) {
    const flags = [backend, '--dry-run', '--share', docker];
    const { stdout, stderr } = box.must([...flags, 'python3', '-c', client], { env });
    t.equal(stdout, '111 0 111 0 ', backend);
    t.strictSame(stderr.replace(/: node, process \d+/, '').match(/refused a connection.*/g), [
      `refused a connection to ${agent} (the ssh agent): let it through with --share ${agent}, and what it does there is real.`,
    ]);
  }
});

asBoth('a lock on the host is named when the command has used that file', async (t, box) => {
  box.sh('touch by-flock by-fcntl unused free shared');
  const holder = box.spawn([
    'python3',
    '-c',
    `import fcntl, sys
files = [open(name, 'r+') for name in ('by-fcntl', 'by-flock', 'unused', 'shared')]
fcntl.lockf(files[0], fcntl.LOCK_EX)
for file in files[1:]: fcntl.flock(file, fcntl.LOCK_EX)
print('held', flush=True); sys.stdin.read()`,
  ]);
  t.teardown(() => holder.child.stdin.end());
  await holder.printed('held');
  const line = `flock by-flock true; flock free true; flock -n shared true || echo busy; ls -l unused >&-
    python3 -c 'import fcntl; fcntl.lockf(open("by-fcntl", "r+"), fcntl.LOCK_EX)'`;
  const NAMED =
    /[\w-]+(?= was locked on the host by process \d+ \(python3\))|(?<=The same for \S+\/)[\w-]+(?=\.$)/gm;
  for (const [backend, named] of [
    [BACKENDS[0], ['by-flock', 'by-fcntl']],
    [BACKENDS[1], ['by-flock']],
  ]) {
    const { stdout, stderr } = box.must([backend, '--dry-run', '--share', 'shared', line]);
    t.strictSame(stderr.match(NAMED), named, backend);
    t.equal(stdout, 'busy\n', 'the lock on a shared file is real');
  }
});

asBoth('a command that goes on is told of at once', async (t, box) => {
  const socket = join(box.home, 'server');
  await listen(t, socket);
  const client = `import socket; socket.socket(socket.AF_UNIX).connect_ex('${socket}'); input()`;
  const terminal = await Terminal.whatif(t, box, ['--dry-run', 'python3', '-c', client]);
  await terminal.shows(`whatif: the command was refused a connection to ${socket}`);
  terminal.type('\r');
  t.matchStrict(await terminal.ended, { exitCode: 0 });
});

asBoth('ignored signals stay ignored', async (t, box) => {
  const mask = 'grep SigIgn /proc/self/status';
  const env = { NODE: process.execPath, WHATIF_CLI: command };
  for (const backend of BACKENDS) {
    const whatif = `"$NODE" "$WHATIF_CLI" ${backend} -y`;
    for (const [shell, before] of [
      ['bash', 'nohup'],
      ['sh', 'trap "" HUP INT QUIT USR1;'],
      ['bash', ''],
      // Here nothing but the process itself has a trace of it.
      ...(process.arch === 'x64' ? [['sh', 'env nohup']] : []),
    ]) {
      const { stdout } = box.exec(
        [shell, '-c', `${before} ${mask}; ${before} ${whatif} ${mask}; :`],
        { env },
      );
      const [outside, inside] = stdout.split('\n');
      t.equal(inside, outside, `${backend}: ${shell} ${before}`);
    }
  }

  if (process.arch === 'x64') {
    const both = `${mask} & wait; "$NODE" "$WHATIF_CLI" -y ${mask} & wait`;
    const [outside, inside] = box.sh(both, { env }).split('\n');
    t.equal(inside, outside, "in a script's background");
  }

  const line = 'echo started; read go; echo done > result';
  const run = box.spawn(['bash', '-c', `nohup "$NODE" "$WHATIF_CLI" -y '${line}'`], { env });
  await run.printed('started');
  process.kill(-run.child.pid, 'SIGHUP');
  run.child.stdin.end('\n');
  t.matchStrict(await run.ended, { status: 0 }, 'a hang-up ends neither whatif nor the command');
  t.equal(box.read('result'), 'done\n');
});

asUserWith('ssh')(
  "ssh reads root's files, and still refuses what it would outside",
  async (t, box) => {
    await privateSystem(t, box);
    box.asRoot(`
    echo "someone:x:$OWNER::$HOME:/bin/sh" >> /etc/passwd
    mkdir -p /etc/ssh/ssh_config.d /etc/vendor; cd /etc/ssh
    echo 'Include /etc/ssh/ssh_config.d/*.conf' > ssh_config
    printf 'ServerAliveInterval 30\n  include = "../vendor/more" # why\n' > ssh_config.d/20-a.conf
    echo 'ServerAliveCountMax 7' > /etc/vendor/more
    echo 'ConnectTimeout 9' > /etc/vendor/linked; ln -s /etc/vendor/linked ssh_config.d/30-b.conf`);
    const line = `ssh -TG localhost | grep -E '^(serveralive|connecttimeout)'; test ! -w /etc/vendor/more`;
    const { stdout, stderr } = box.must(['--backend=overlay', '--dry-run', line]);
    t.equal(stdout, box.sh(line));
    t.equal(stderr, '');
    t.match(stdout, /max 7\n.*interval 30\n.*timeout 9\n/s);

    box.asRoot('chown 1 /etc/vendor/more');
    t.match(box.whatif(['--backend=overlay', 'ssh', '-TG', 'localhost']).stderr, /Bad owner/);
  },
);

asUserWith('ping')(
  'ping reaches a loopback of its own, and else says what it needs',
  async (t, box) => {
    box.asRoot('cd ../..; cp "$(command -v ping)" ping; cp ping ping4; setcap cap_net_raw=ep ping');
    const line = '../../ping -c1 127.0.0.1 && ../../ping4 -c1 127.0.0.1';
    t.equal(box.must(['-xy', line]).stdout.match(/ 1 received/g).length, 2);

    // In a new network namespace, no group may ping without a privilege.
    box.prefix = ['unshare', '--net'];
    for (const backend of BACKENDS) {
      const { stderr } = box.whatif([backend, '-y', '../../ping -c1 127.0.0.1']);
      t.match(stderr, /ping has no raw socket .*ping_group_range/, backend);
    }
  },
);
