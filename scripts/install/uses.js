// Uses an installed whatif as an ordinary user would: the command, the library and its types.
// A `place` is where it was installed: `bin` holds the command, and `project` can import it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../build/files.js';
import { must } from './stage.js';

/** Run, review, commit and undo, and each subcommand that loads a package. */
export const commandScript = (flags) => `
  echo old > a
  box=$(whatif -n ${flags} 'echo new > a; echo > b' | tail -n 1)
  test "$(cat a)" = old && test ! -e b || exit 1
  test "$(whatif summary "$box" --ignore '*.log')" = "$(printf '%s\\n' "$PWD/a (modified)" "$PWD/b (added)")"
  whatif diff "$box" | grep -qx +new
  whatif export "$box" --format tar -o ../layer.tar
  whatif review "$box" 2>&1 | grep -q whatif
  whatif commit "$box"
  test "$(cat a)" = new
  whatif undo
  test "$(cat a)" = old && test ! -e b || exit 1
  whatif check ${flags} --only . --allow b touch b
  whatif --dry-run --json ${flags} sqlite3 new.db 'create table t(a)' | grep -q '1 table added'
  whatif --dry-run --watch ${flags} touch c`;

const LIBRARY_CODE = `
  const { stdout, changes, sandbox } = await run('sh', ['-c', 'echo hi; echo > made'], { backend: 'overlay' });
  await sandbox.commit();
  if (stdout !== 'hi\\n' || changes.length !== 1) throw new WhatifError('FAILED', 'wrong result');`;

const TYPED_CODE = `
  import { run, type Change } from 'whatif';
  export async function use(): Promise<Change[]> {
    await using result = await run('true', { timeout: 5 });
    // @ts-expect-error There is no such option.
    await result.sandbox.commit({ path: 'a' });
    return result.changes;
  }`;

/** `more` is shell code to run afterwards. */
export function useCommand(stage, { bin }, more = '') {
  stage.asUser(`${commandScript('--backend overlay')}\n${more}`, bin);
}

/** Through both `import` and `require`. */
export function useLibrary(stage, { bin, project }) {
  const names = '{ run, WhatifError }';
  writeFileSync(join(project, 'use.mjs'), `import ${names} from 'whatif';${LIBRARY_CODE}`);
  writeFileSync(
    join(project, 'use.cjs'),
    `const ${names} = require('whatif'); (async () => {${LIBRARY_CODE}})();`,
  );
  stage.asUser(`node ${project}/use.mjs; rm made; node ${project}/use.cjs; rm made`, bin);
}

export function useTypes({ project }) {
  const files = ['use.mts', 'use.cts'];
  for (const name of files) writeFileSync(join(project, name), TYPED_CODE);
  const tsc = join(root, 'node_modules/typescript/bin/tsc');
  const flags = '--noEmit --strict --module node16 --target es2022 --lib es2022'.split(' ');
  const types = ['--types', 'node', '--typeRoots', join(root, 'node_modules/@types')];
  must([process.execPath, tsc, ...flags, ...types, ...files], { cwd: project });
}
