// A clone whose changed files wait on disk gives the same result as one that holds them in memory.
import { fileURLToPath } from 'node:url';
import tap from 'tap';
import { asUser, CLONE, needsPosix, playOn } from '../backends/clone/machines.js';
import { assertScriptFaithful } from '../helpers/faithful.js';

const command = fileURLToPath(new URL('../helpers/streaming-whatif.js', import.meta.url));

const FILL = 'fill() { mkdir -p $1; for n in 1 2 3 4 5 6; do echo $1 $2 $n >> $1/$n; done; }';
const START = `${FILL}; for d in edit gone again modes lib; do fill $d old; done`;
const RUN = `${FILL}; fill edit; rm edit/3; fill new; fill new/deep; rm -r gone again
  fill again other; rm again/4; chmod 600 modes/*; echo "$PWD" > new/4; ln -s "$PWD/lib" new/7`;

const CASES = {
  'edits, new trees, removed ones, and files with the real path': [[], RUN],
  'an edited tree that is moved into a new one': [[], `${RUN}; fill lib; mv lib new/deep`],
  'a frozen project': [['--frozen'], RUN],
};

const test = playOn(tap, [asUser], needsPosix);

for (const [name, [flags, run]] of Object.entries(CASES)) {
  test(name, (t, f) => {
    const inMemory = f.whatif.bind(f);
    f.whatif = (words, options) =>
      words.includes('--')
        ? f.exec([process.execPath, command, ...words])
        : inMemory(words, options);
    assertScriptFaithful(t, f, START, run, { flags: [...CLONE, ...flags] });
  });
}
