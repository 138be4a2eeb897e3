// The product's promise as an assertion: a run and a commit give what the real run would have, and an undo takes it back.

/**
 * `setUp` must make the same start each time it is called. `words` is the command. `top` is the directory to compare.
 * Gives the lines of the summary.
 */
export function assertFaithful(t, f, { setUp, words, flags = [], top = f.project, look = {} }) {
  setUp();
  const real = f.exec(words);
  const wanted = f.tree(top, look);

  setUp();
  const before = f.tree(top, { times: true, ...look });
  const tried = f.whatif(['--name', 'box', ...flags, '--', ...words]);
  t.strictSame(
    [tried.status, tried.stdout],
    [real.status, real.stdout],
    `the same status and output ${tried.stderr}`,
  );
  t.strictSame(f.tree(top, { times: true, ...look }), before, 'the host is untouched');
  const summary = f.summary('box');
  f.must(['commit', 'box']);
  t.strictSame(f.tree(top, look), wanted, 'the commit gives the real result');
  if (summary.length > 0) f.must(['undo']);
  t.strictSame(f.tree(top, { times: true, ...look }), before, 'the undo brings the start back');
  return summary;
}

export const CLEAR = 'chmod -R u+rwx . 2> /dev/null; find . -mindepth 1 -delete; chmod 755 .';

/** The same for two shell scripts. */
export const assertScriptFaithful = (t, f, setUp, run, options = {}) =>
  assertFaithful(t, f, {
    setUp: () => f.sh(`${CLEAR}; ${setUp}`),
    words: ['sh', '-ec', run],
    ...options,
  });
