// The file that `whatif` names. It loads the bundled program with V8's code cache, which saves a third of the start.
// A cache fits one version of Node. The build leaves one beside the program; any other Node keeps its own in the store.
import {
  closeSync,
  fstatSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { attempt } from '../base/errors.js';
import { platform } from '../platform/index.js';
import { storeLocation } from '../store/location.js';
import type * as Main from './main.js';

/** Set by the build: a hash of the program, since V8 checks only its length. */
declare const PROGRAM_HASH: string;

type Wrapped = (
  module: { exports?: typeof Main },
  require: NodeJS.Require,
  directory: string,
  importPackage: (name: string) => Promise<unknown>,
) => void;

const name = `${PROGRAM_HASH}-${process.versions.v8}-${platform}-${process.arch}`;
const KEPT_CACHES = 4;

/** A cache is code, so root must not take an ordinary user's. */
function readOwn(path: string): Buffer | undefined {
  const fd = openSync(path, 'r');
  try {
    return fstatSync(fd).uid === (process.geteuid?.() ?? 0) ? readFileSync(fd) : undefined;
  } finally {
    closeSync(fd);
  }
}

/** V8 does not notice damage, so the file is whole on the disk before it gets its name. */
function save(directory: string, data: Buffer): void {
  attempt(() => mkdirSync(directory, 0o700));
  for (const old of readdirSync(directory).slice(KEPT_CACHES - 1)) rmSync(join(directory, old));
  const draft = join(directory, `draft-${process.pid}`);
  const fd = openSync(draft, 'w', 0o600);
  writeFileSync(fd, data);
  fsyncSync(fd);
  renameSync(draft, join(directory, name));
}

const cachedData =
  attempt(() => readFileSync(join(__dirname, 'cache', name))) ??
  attempt(() => readOwn(join(storeLocation() as string, 'cache', name)));
const filename = join(__dirname, 'program.cjs');
const script = new Script(readFileSync(filename, 'latin1'), { filename, cachedData });
const program: Parameters<Wrapped>[0] = {};
// A script that comes from a cache cannot use import() itself.
(script.runInThisContext() as Wrapped)(
  program,
  require,
  __dirname,
  (specifier) => import(specifier),
);
// After a run, the cache holds the functions that the next one will need.
program.exports?.start(
  (store) => cachedData ?? attempt(() => save(join(store, 'cache'), script.createCachedData())),
);
