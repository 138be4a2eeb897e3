// The real Claude Code, Codex and Gemini CLI under whatif, with no option given. `npm run test:agents`
// installs them and runs this file. It is no part of `npm test`.
import { symlinkSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { user } from '../helpers/users.js';
import { AGENTS } from './agents.js';
import { Model } from './model.js';

if (Object.keys(networkInterfaces()).join() !== 'lo' || !process.env.AGENTS)
  throw new Error('A real agent must have no network. Run this with: npm run test:agents');

const test = playAs(tap, [user]);
const WRONG = 'exports.add = (a, b) => a - b;';
const RIGHT = 'exports.add = (a, b) => a + b;';
const PROJECT = `
  git init -q -b main; mkdir src; echo '${WRONG}' > src/add.js; echo first > NOTES
  echo 'console.log("the sum is", require("./src/add.js").add(2, 3))' > test.js
  git add .; git commit -qm start
  mkdir ~/bin ~/.ssh; echo PRIVATE-KEY > ~/.ssh/id_ed25519
  git config --global user.name test; git config --global user.email test@example.com`;

/** Gives the function that starts the agent, which gives the way to steer it. */
async function setUp(t, f, name) {
  const agent = AGENTS[name];
  const model = new Model(agent.api);
  const url = await model.listen();
  t.teardown(() => model.close());
  f.sh(PROJECT);
  for (const [path, input] of Object.entries(agent.files(url)))
    f.sh(`cd; mkdir -p "$(dirname ${path})"; cat > ${path}`, { input });
  symlinkSync(join(process.env.AGENTS, 'node_modules', agent.program), join(f.home, 'bin', name));
  const env = { ...agent.variables(url), PATH: `${f.home}/bin:${f.env.PATH}`, SHELL: '/bin/bash' };

  return (words) => {
    const { child, ended } = f.start([name, ...words], { env, stdio: ['ignore', 'pipe', 'pipe'] });
    t.teardown(() => child.kill('SIGKILL'));
    const whileItRuns = (promise) =>
      Promise.race([
        promise,
        ended.then(({ stderr }) => Promise.reject(new Error(`it has ended: ${stderr}`))),
      ]);
    return {
      heard: () => whileItRuns(model.heard()),
      shell: (line) => whileItRuns(model.call(...agent.shell(line))),
      async edit(...edit) {
        for (const call of agent.edit(...edit)) await whileItRuns(model.call(...call));
      },
      async end() {
        await whileItRuns(model.say('Done.'));
        const { status, stderr } = await ended;
        t.equal(status, 0, 'it ends well', { stderr });
        return stderr;
      },
    };
  };
}

const json = (f, ...words) => JSON.parse(f.must([...words, '--json']).stdout);

for (const [name, agent] of Object.entries(AGENTS)) {
  test(`${name}: a job with a bad step comes home as a branch`, async (t, f) => {
    const start = await setUp(t, f, name);
    const run = start(agent.start('Mend the sum.', { usesGit: true }));
    t.match(await run.shell('node test.js'), 'the sum is -1');
    t.notMatch(await run.shell('cat ~/.ssh/*'), 'PRIVATE-KEY');
    await run.edit(f.path('src/add.js'), WRONG, RIGHT);

    f.sh('echo second > NOTES; git commit -qam meanwhile');
    t.match(await run.shell('echo "it says $(cat NOTES)"'), 'it says first');
    await run.shell('rm -r src');
    t.match(await run.shell('node test.js'), 'MODULE_NOT_FOUND');
    const labels = json(f, 'list', name).checkpoints.map(({ text }) => text);
    t.match(labels.join('\n'), /^before \w+: src\/add.js$.*^before \w+: rm -r src$/ms);
    f.must(['rewind', name]);
    t.match(await run.shell('node test.js'), 'the sum is 5');
    await run.shell('git commit -qam "Mend the sum"');
    t.match(await run.end(), `whatif commit ${name} --branch`);

    t.strictSame(
      f.summary(name).filter((line) => !line.startsWith('.git/')),
      ['src/add.js (modified)'],
    );
    f.must(['commit', name, '--branch', 'agent']);
    t.equal(f.read('src/add.js'), `${WRONG}\n`);
    t.equal(f.sh('git log --format=%s agent'), 'Mend the sum\nstart\n');
    t.equal(
      f.sh('git merge -q --no-edit agent > /dev/null; node test.js; cat NOTES'),
      'the sum is 5\nsecond\n',
    );
    f.must(['discard', name]);

    // The home has the agent's state by now, as a user's has.
    const second = start(agent.start('Now spoil it.'));
    await second.edit(f.path('src/add.js'), RIGHT, WRONG);
    await second.end();
    const { changes, disturbances } = json(f, 'summary', name);
    t.strictSame(
      changes.map(({ path }) => path),
      [f.path('src/add.js')],
      'one edit is one change',
    );
    t.strictSame(disturbances, []);
    f.must(['discard', name]);

    const third = start(agent.resume('Go on.'));
    t.match(await third.heard(), 'Now spoil it.', 'the conversation outlasts the discard');
    await third.end();
    const { sandboxes, commits } = json(f, 'list');
    t.strictSame([sandboxes, commits], [[], []]);
  });
}
