// Made-up changes, for tests that touch no file.
const stat = (more = {}) => ({
  type: 'file',
  mode: 0o644,
  uid: 1,
  gid: 1,
  size: 1000,
  mtime: 1,
  mtimeNs: 0,
  ctime: 1,
  ctimeNs: 0,
  ino: 1,
  dev: 1,
  links: 1,
  ...more,
});

export const DIRECTORY = { type: 'directory', mode: 0o755, size: 0 };
export const added = (path, more) => ({ path, kind: 'added', after: stat(more), source: 'none' });
export const deleted = (path, more) => ({ path, kind: 'deleted', before: stat(more) });
export const modified = (path, more) => ({
  path,
  kind: 'modified',
  before: stat(),
  after: stat(more),
  source: 'none',
});
export const metadata = (path, more) => ({
  path,
  kind: 'metadata',
  before: stat(),
  after: stat(more),
});
export const renamed = (origin, path) => ({
  path,
  origin,
  kind: 'renamed',
  before: stat(DIRECTORY),
  after: stat(DIRECTORY),
});
export const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
