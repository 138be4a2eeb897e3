// Stats and changes for the tests that need no filesystem.
export const emptyFile = (more) => ({
  type: 'file',
  mode: 0o644,
  uid: 0,
  gid: 0,
  size: 0,
  mtime: 1,
  mtimeNs: 1,
  ctime: 1,
  ctimeNs: 1,
  ino: 1,
  dev: 1,
  links: 1,
  ...more,
});

export const DIRECTORY = emptyFile({ type: 'directory', mode: 0o755 });

export const added = (path, after = emptyFile()) => ({
  path,
  kind: 'added',
  after,
  source: `run${path}`,
});
export const deleted = (path, before = emptyFile()) => ({ path, kind: 'deleted', before });
