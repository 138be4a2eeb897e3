// The user's profile directory is cloned too.
import fs from 'node:fs';
import { node, test } from '../project.js';

test('a change in the profile waits, has the real path, and is committed and undone', async (t, p) => {
  p.write({ '../home/.toolrc': 'old\r\n', '../home/AppData/Local/tool/cache': 'warm' });
  await p.keep(
    ...node(`
      const { APPDATA, LOCALAPPDATA, HOMEDRIVE, HOMEPATH } = process.env;
      fs.appendFileSync(path.join(os.homedir(), '.toolrc'), HOMEDRIVE + HOMEPATH);
      fs.mkdirSync(APPDATA, { recursive: true });
      fs.copyFileSync(path.join(LOCALAPPDATA, 'tool', 'cache'), path.join(APPDATA, 'seen'));`),
  );
  const state = () => [p.read('../home/.toolrc'), p.list('../home/AppData')];
  t.strictSame(state(), ['old\r\n', ['Local']]);
  await p.must('commit');
  t.strictSame(['../home/.toolrc', '../home/AppData/Roaming/seen'].map(p.read), [
    `old\r\n${p.environment.WINE_PROFILE}`,
    'warm',
  ]);
  await p.must('undo');
  t.strictSame(state(), ['old\r\n', ['Local']]);
});

test('what is left out of a large profile is never taken for deleted', async (t, p) => {
  p.write({ '../home/Videos/film': '', '../home/NTUSER.DAT': 'registry' });
  fs.writeFileSync(p.path('../home/Videos/film'), Buffer.alloc(260e6));
  await p.commit('echo x>%USERPROFILE%\\.made');
  t.strictSame(p.list('../home'), ['.made', 'NTUSER.DAT', 'Videos']);
  t.strictSame(p.list('../home/Videos'), ['film']);
  fs.rmSync(p.path('../home/Videos/film'));
});
