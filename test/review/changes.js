// Made-up changes, for tests that touch no file.
const facts = (more = {}) => ({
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
export const added = (path, more) => ({ path, kind: 'added', after: facts(more), source: 'none' });
export const deleted = (path, more) => ({ path, kind: 'deleted', before: facts(more) });
export const modified = (path, more) => ({
  path,
  kind: 'modified',
  before: facts(),
  after: facts(more),
  source: 'none',
});
export const metadata = (path, more) => ({
  path,
  kind: 'metadata',
  before: facts(),
  after: facts(more),
});
export const renamed = (origin, path) => ({
  path,
  origin,
  kind: 'renamed',
  before: facts(DIRECTORY),
  after: facts(DIRECTORY),
});
export const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
