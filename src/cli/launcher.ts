// The file that `whatif` names. It compiles the bundled program with V8's code cache, which saves a
// third of the start. A cache fits one version of Node. The build leaves one beside the program; any
// other Node keeps its own in the store.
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
import { platform } from '../base/platform/index.js';
import { storeLocation } from '../store/location.js';
import type * as Main from './main.js';

/** Set by the build: a hash of the program, since V8 checks only its length. */
declare const PROGRAM_HASH: string;

type Program = (
  module: { exports?: typeof Main },
  require: NodeJS.Require,
  directory: string,
  importPackage: (name: string) => Promise<unknown>,
) => void;

const CACHE_NAME = `${PROGRAM_HASH}-${process.versions.v8}-${platform}-${process.arch}`;
/** For as many versions of whatif or Node. */
const KEPT_CACHES = 4;
/**
 * A cache holds only the functions that have run, and the first run may commit nothing. So this many
 * runs add theirs to the one in the store. A file's last byte counts them.
 */
const RUNS_IN_CACHE = 8;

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
  const names = readdirSync(directory).filter((name) => name !== CACHE_NAME);
  if (names.length >= KEPT_CACHES) for (const old of names) rmSync(join(directory, old));
  const draft = join(directory, `draft-${process.pid}`);
  const fd = openSync(draft, 'w', 0o600);
  writeFileSync(fd, data);
  fsyncSync(fd);
  closeSync(fd);
  renameSync(draft, join(directory, CACHE_NAME));
}

const shipped = attempt(() => readFileSync(join(__dirname, 'cache', CACHE_NAME)));
const cache =
  shipped ?? attempt(() => readOwn(join(storeLocation() as string, 'cache', CACHE_NAME)));

const filename = join(__dirname, 'program.cjs');
const cachedData = cache?.subarray(0, -1);
const script = new Script(readFileSync(filename, 'latin1'), { filename, cachedData });

function addToCache(store: string): void {
  const runs = cache?.at(-1) ?? 0;
  if (shipped || runs >= RUNS_IN_CACHE) return;
  attempt(() =>
    save(join(store, 'cache'), Buffer.concat([script.createCachedData(), Buffer.of(runs + 1)])),
  );
}

const program: Parameters<Program>[0] = {};
// A script that comes from a cache cannot use import() itself.
(script.runInThisContext() as Program)(program, require, __dirname, (name) => import(name));
program.exports?.start(addToCache);
