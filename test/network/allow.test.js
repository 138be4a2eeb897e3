// `whatif allow`: one more peer for a command that is running.
import tap from 'tap';
import { Agent } from '../checkpoints/agent.js';
import { playAs } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { needsProgram, user } from '../helpers/users.js';
import { needsInternet, standInInternet } from './internet.js';

const test = playAs(tap, [user], (who) => needsInternet(who) || needsProgram('curl'));
const PEERS = ['good.test:8080', 'localhost:8080'];
const TRY_BOTH = `for peer in ${PEERS.join(' ')}; do
  curl -so /dev/null $peer && echo reached || echo refused; done`;

for (const flag of ['--backend=overlay', '--backend=clone', '--allow-host=evil.test']) {
  test(`only the user can let a peer through, with ${flag}`, async (t, f) => {
    await standInInternet(t, f);
    const agent = new Agent(t, f, ['--name', 'box', flag]);
    t.match(await agent.do(`whatif allow box ${PEERS[0]}`), 'cannot open its own sandbox');
    t.equal(await agent.do(TRY_BOTH), 'refused\nrefused\n');
    f.must(['allow', 'box', PEERS[0]]);
    t.equal(await agent.do(TRY_BOTH), 'reached\nrefused\n');
    const fromLibrary = `require('whatif').open('box').then((box) => box.allow('${PEERS[1]}'))`;
    t.equal(f.exec([process.execPath, '-e', fromLibrary]).stderr, '');
    t.equal(await agent.do(`touch work; ${TRY_BOTH}`), 'reached\nreached\n');
    await agent.end();
    const { connections, disturbances } = JSON.parse(f.must(['summary', 'box', '--json']).stdout);
    t.strictSame(
      [connections.map(({ host, allowed }) => `${host} ${allowed}`).sort(), disturbances],
      [['good.test true', 'localhost true'], []],
    );
  });
}

test('at a terminal, a refusal names the command that lets it through', async (t, f) => {
  await standInInternet(t, f);
  const terminal = await Terminal.whatif(t, f, ['--name', 'box', 'curl -s localhost:8080; read x']);
  await terminal.shows('whatif allow box localhost:8080');
  terminal.type('\n');
  t.equal((await terminal.ended).exitCode, 0);
});

test('what cannot be allowed is refused, with the way out', async (t, f) => {
  await standInInternet(t, f);
  const allow = (...words) => f.whatif(['allow', ...words]);
  const agent = new Agent(t, f, ['--name', 'box', '-x']);
  await agent.do(':');
  t.matchStrict(allow('box', PEERS[0]), { status: 1, stderr: /has no network/ });
  t.matchStrict(allow('box', '8080'), { status: 2, stderr: /is no peer/ });
  t.matchStrict(allow(PEERS[0]), { status: 2, stderr: /no sandbox was given/ });
  await agent.end();
  t.matchStrict(allow('box', PEERS[0]), { status: 1, stderr: /no command is running.*--share/s });
});
