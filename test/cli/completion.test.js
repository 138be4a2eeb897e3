// Presses Tab in each real shell, and reads the line that results.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { playAs, until } from '../helpers/fixture.js';
import { install } from '../helpers/installed.js';
import { Terminal } from '../helpers/terminal.js';
import { needsOverlay, needsProgram, user } from '../helpers/users.js';

const PACKAGE = '/usr/share/bash-completion/bash_completion';
const BASH = ['bash', '--norc', '-i'];

const SHELLS = {
  'bash': [BASH, 'eval "$(whatif completion bash)"'],
  'bash with bash-completion': [BASH, `. ${PACKAGE}; eval "$(whatif completion bash)"`],
  'zsh': [
    ['zsh', '-f', '-i'],
    'bindkey -e; autoload -U compinit; compinit -u; eval "$(whatif completion zsh)"',
  ],
  'zsh from fpath': [
    ['zsh', '-f', '-i'],
    'bindkey -e; whatif completion zsh > ~/_whatif; fpath=(~ $fpath); autoload -U compinit; compinit -u',
  ],
  'fish': [['fish', '--no-config', '-i'], 'whatif completion fish | source'],
};

const CASES = {
  'summ': 'summary',
  '--no-net': '--no-network',
  '--backend ov': '--backend overlay',
  '--backend=ov': '--backend=overlay',
  '--color=never -y commit --no-u': '--color=never -y commit --no-undo',
  '-q --color never undo --for': '-q --color never undo --force',
  'export --format t': 'export --format tar',
  'check --format ju': 'check --format junit',
  'check --snapshot two': 'check --snapshot two words',
  'check --allow summary --idem': 'check --allow summary --idempotent',
  'commit tri': 'commit trial',
  '--name tri': '--name trial',
  'commit trial -- two': 'commit trial -- two words',
  'list --for': 'list --for',
  'completion fi': 'completion fish',
  '-x sha512s': '-x sha512sum',
  'check -- sha512s': 'check -- sha512sum',
  '-xt log sha512s': '-xt log sha512sum',
  'cat two': 'cat two words',
  'cat --no-net': 'cat --no-net',
};

for (const [name, [words, setUp]] of Object.entries(SHELLS)) {
  const needs = (who) =>
    needsOverlay(who) ||
    needsProgram(words[0]) ||
    (setUp.includes(PACKAGE) && !existsSync(PACKAGE) && !process.env.CI && 'needs bash-completion');
  playAs(
    tap,
    [user],
    needs,
  )(`Tab completes in ${name}`, async (t, f) => {
    install(f);
    f.sh('touch "two words"');
    f.must(['-y', 'echo > made']);
    f.must(['--name', 'trial', 'true']);
    const [{ id }] = JSON.parse(f.must(['list', '--json']).stdout).commits;
    writeFileSync(
      join(f.top, 'node_modules/.bin/record'),
      '#!/bin/sh\nshift; echo "$*" >> "$HOME/project/lines"; echo DONE\n',
      { mode: 0o755 },
    );
    const recorded = () => (f.exists('lines') ? f.read('lines').split('\n').slice(0, -1) : []);

    const terminal = await Terminal.run(t, f, words, {
      cols: 200,
      env: { XDG_RUNTIME_DIR: f.home },
    });
    const prompt =
      words[0] === 'fish' ? "function fish_prompt; echo PROMPT''.; end" : "PS1=PROMPT''.";
    terminal.type(`${setUp}; ${prompt}; printf 'DO%s\\n' NE\r`);
    for (const [index, [typed, expected]] of Object.entries({
      ...CASES,
      'undo ': `undo ${id}`,
      [`show ${id.slice(0, 5)}`]: `show ${id}`,
    }).entries()) {
      await terminal.shows('DONE');
      // Keys that came before the prompt would not reach the shell's line editor.
      await terminal.shows('PROMPT.');
      terminal.type(`whatif ${typed}\t\x01record \r`);
      await until(
        () => recorded().length > index,
        () => `the line for "${typed}" in:\n${terminal.text}`,
      );
      t.equal(recorded()[index], expected, typed);
    }
  });
}
