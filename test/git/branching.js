// What the tests of `whatif commit --branch` share.

/** Makes the project a repository with the commit "one". `more` runs before that. */
export const repository = (f, more = ':', init = '') =>
  f.sh(
    `git init -q -b main ${init}; echo a >a; echo b >b; ${more}; git add -A; git commit -qm one`,
  );

/** Gives what --json says. Throws if it fails, or if `git fsck` does afterwards. */
export function branch(f, name, sandbox = 's', options = {}) {
  const { stdout } = f.must(['commit', sandbox, '--branch', name, '--json'], options);
  f.sh('git fsck --strict', options);
  return JSON.parse(stdout);
}

export const logOf = (f, name, options) =>
  f.sh(`git log --format=%s ${name} --`, options).trimEnd().split('\n');

/** Each file's lines, with spaces between them. */
export function filesOn(f, name, options) {
  const files = f.sh(`git ls-tree -r --name-only ${name}`, options).trimEnd().split('\n');
  const read = (file) => f.sh(`git show ${name}:${file}`, options).trim().replaceAll('\n', ' ');
  return Object.fromEntries(files.map((file) => [file, read(file)]));
}
