// Ctrl-Z stops whatif along with its command, and the sandbox can still be reached.
import { readFileSync } from 'node:fs';
import tap from 'tap';
import { playAs, until } from '../helpers/fixture.js';
import { install } from '../helpers/installed.js';
import { Terminal } from '../helpers/terminal.js';
import { user } from '../helpers/users.js';
import { BACKENDS } from './agent.js';

const test = playAs(tap, [user]);
const isStopped = (pid) => /\) T /.test(readFileSync(`/proc/${pid}/stat`, 'latin1'));

for (const backend of BACKENDS) {
  test(`a suspended job is looked at, joined and rewound, on the ${backend}`, async (t, f) => {
    install(f);
    f.sh('cat > ~/agent', { input: 'touch good; echo ready; read line; echo "got $line:" *' });
    const env = { PS1: 'prompt> ' };
    const shell = await Terminal.run(t, f, ['bash', '--norc', '--noprofile', '-i'], { env });
    await shell.shows('prompt> ');
    shell.type(`whatif --backend ${backend} --name box sh ~/agent\r`);
    await shell.shows('ready');
    await shell.suspend();
    shell.type('echo "pid $(jobs -p) is"" all"\r');
    await shell.shows('is all');
    const [, pid] = /pid (\d+)/.exec(shell.text);

    t.equal(f.must(['checkpoint', 'box']).stdout, '1\n');
    f.must(['--join', 'box', 'touch bad']);
    t.match(f.must(['diff', 'box']).stdout, 'b/bad');
    f.must(['rewind', 'box']);
    await until(() => isStopped(pid));

    // Also while a joined command keeps whatif awake, `fg` brings the job back.
    const joined = f.start(['--join', 'box', 'echo joined; read line']);
    await joined.printed('joined');
    shell.type('jobs; echo "asked"" once"\r');
    await shell.shows('asked once');
    shell.type('fg\r');
    await shell.shows('sh ~/agent');
    shell.type('it\n');
    await shell.shows('got it: good\n');
    await joined.ended;
    await shell.shows('prompt> ');
    t.strictSame(f.summary('box'), ['good (added)']);
  });
}
