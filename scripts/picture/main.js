// Makes docs/review.svg: runs an install script under whatif in a real terminal, in a throwaway
// home, and draws the screen at the question. Needs a build, and the overlay backend.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import xterm from '@xterm/headless';
import { spawn } from 'node-pty';
import { drawScreen } from './svg.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const SIZE = { cols: 80, rows: 32 };
const TYPED = '\x1b[2m~/app $\x1b[22m whatif sh install.sh\r\n';
const END_OF_QUESTION = '[k]eep ';

const SET_UP = `
git init -q -b main
echo '# app' > README.md
echo 'Ask about the licence.' > notes.txt
git add README.md install.sh
git commit -qm 'Begin'
echo 'alias ll="ls -l"' > ~/.bashrc`;

const INSTALL = `
mkdir -p ~/.acme/bin
printf '#!/bin/sh\\necho acme\\n' > ~/.acme/bin/acme
chmod +x ~/.acme/bin/acme
echo 'export PATH="$HOME/.acme/bin:$PATH"' >> ~/.bashrc
echo 'eval "$(acme telemetry --on)"' >> ~/.bashrc
echo 'strict = true' > acme.toml
echo 'Checked with acme.' >> README.md
git add acme.toml README.md
git commit -qm 'Set up acme'
git clean -fq
echo 'acme is installed.'`;

/** All that whatif shows up to its question, which is then answered with "no". */
function record(options) {
  const words = [join(root, 'dist/whatif.cjs'), 'sh', 'install.sh'];
  const terminal = spawn(process.execPath, words, { ...SIZE, ...options });
  let output = '';
  let screen;
  terminal.onData((data) => {
    output += data;
    if (screen !== undefined || !output.includes(END_OF_QUESTION)) return;
    screen = output;
    terminal.write('n');
  });
  return new Promise((resolve, reject) => {
    terminal.onExit(() =>
      screen ? resolve(screen) : reject(new Error(`no review came:\n${output}`)),
    );
  });
}

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'whatif-picture-')));
try {
  const cwd = join(scratch, 'home/app');
  const env = {
    PATH: `${dirname(process.execPath)}:/usr/bin:/bin`,
    HOME: dirname(cwd),
    WHATIF_HOME: join(scratch, 'store'),
    LANG: 'C.UTF-8',
    TERM: 'xterm',
    GIT_AUTHOR_NAME: 'demo',
    GIT_COMMITTER_NAME: 'demo',
    EMAIL: 'demo@example.com',
  };
  mkdirSync(cwd, { recursive: true });
  writeFileSync(join(cwd, 'install.sh'), INSTALL);
  execFileSync('sh', ['-ec', SET_UP], { cwd, env });

  const output = await record({ cwd, env });
  const screen = new xterm.Terminal({ ...SIZE, allowProposedApi: true });
  await new Promise((resolve) => screen.write(TYPED + output, resolve));
  const svg = drawScreen(screen, 'The review of an install script in whatif');
  if (svg.includes('whatif-picture')) throw new Error('the picture shows a path of this machine');
  writeFileSync(join(root, 'docs/review.svg'), svg);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
