// Plays the user of the review.
import { Terminal } from '../helpers/terminal.js';
import { command } from '../helpers/users.js';

/** The end of each prompt. A key counts only once that is there. */
export const QUESTION = '[k]eep ';
export const PICK = ',?] ';

export async function review(t, f, words, options) {
  const terminal = await Terminal.whatif(t, f, words, options);
  await terminal.shows(QUESTION);
  return terminal;
}

/** Answers the next prompts of the walk. */
export async function answer(terminal, keys) {
  for (const key of keys) {
    await terminal.shows(PICK);
    terminal.type(key);
  }
}

/** The command after a label in what whatif has said. */
export const hint = (text, label) => new RegExp(`${label}: +(whatif .*)`).exec(text)[1];

/** Runs a hint as a shell would. */
export const follow = (f, line) =>
  f.exec(['bash', '-c', `whatif() { "$NODE" "$COMMAND" "$@"; }; ${line}`], {
    env: { NODE: process.execPath, COMMAND: command },
  });

/** Makes the files that most tests of picking choose from. */
export const FILES = 'mkdir d; for n in a b d/x d/y d/z e; do echo $n > $n; done';

export const files = (f) =>
  f.sh('find . -type f | sort').replaceAll('./', '').split('\n').join(' ').trim();

export async function picking(t, f, line, keys, env = {}) {
  const terminal = await review(t, f, [line], { env: { PAGER: 'cat', ...env } });
  terminal.type('p');
  await answer(terminal, keys);
  return terminal;
}

/** One change, and what became of it. */
export const WRITE = 'echo new > a';
export const outcome = (f) =>
  f.exists('a') ? 'committed' : f.summary().length > 0 ? 'kept' : 'discarded';

/** For a shell line. */
export const WHATIF = `'${process.execPath}' '${command}'`;
