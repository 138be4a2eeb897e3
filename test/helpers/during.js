// Lets the host act in the middle of a run.

/**
 * Runs the shell line `first` in a sandbox, then `onHost` outside, and then `second` in the sandbox.
 * `onHost` is a shell line or a function. Gives what `exec` would.
 */
export async function during(f, flags, first, onHost, second) {
  const { child, printed, ended } = f.start([
    ...flags,
    `${first}; echo ready; read line; ${second}`,
  ]);
  await printed('ready');
  if (typeof onHost === 'string') f.sh(onHost);
  else await onHost();
  child.stdin.end('\n');
  return ended;
}
