// A frozen sandbox through the library.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { open, run } from 'whatif';
import { until } from '../helpers/fixture.js';
import { listed, playOn } from '../library/play.js';

playOn(tap, ['overlay'])('an editor and a part, while a command runs', async (t, f, options) => {
  f.sh('echo frozen > a');
  const { sandbox } = await run('true', { ...options, frozen: true, private: ['log'] });
  f.sh('echo host > a');
  const project = await sandbox.projectPath();
  const other = await open(sandbox.path);
  const line = 'echo 1 > log; cat a > copy; touch ready; until [ -e go ]; do sleep 0.02; done';
  const running = sandbox.run('sh', ['-c', line]);
  await until(() => f.exists(join(project, 'ready')));
  const part = await other.commit({ paths: ['copy'] });
  t.strictSame([listed(f, part.changes), part.remaining], [['added copy'], 1]);
  t.equal(f.read('copy'), 'frozen\n');
  writeFileSync(join(project, 'go'), '');
  t.strictSame(listed(f, (await running).changes), ['added go', 'added ready']);

  writeFileSync(join(project, 'log'), 'editor\n');
  await sandbox.discard({ paths: ['ready'] });
  t.strictSame(listed(f, await sandbox.changes()), ['added go']);
  t.equal(f.sh('ls | xargs; cat log', { cwd: project }), 'a copy go log\neditor\n');
  await sandbox.discard();
});
