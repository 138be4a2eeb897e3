// The file that `whatif` names. It compiles each part of the bundled program when that is first
// needed (see scripts/build/parts.js), with V8's code cache, which saves a third of the start. A cache
// fits one version of Node. The build leaves some beside the program; any other Node keeps its own in
// the store.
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

/** Set by the build: where each part starts and ends in the program. */
declare const PARTS: Record<string, [start: number, end: number]>;

interface Part {
  /** By the path of its source, what gives the exports of a module that other parts import. */
  loaders: Record<string, () => unknown>;
  script: Script;
  /** How many runs have added to its cache. */
  runs: number;
}

type PartFunction = (
  part: Part,
  require: NodeJS.Require,
  directory: string,
  importPackage: (name: string) => Promise<unknown>,
  importShared: (part: string, module: string) => unknown,
) => void;

const cacheName = (part: string): string =>
  `${PROGRAM_HASH}-${part}-${process.versions.v8}-${platform}-${process.arch}`;

/** For four versions of whatif or Node. */
const KEPT_CACHES = 4 * Object.keys(PARTS).length;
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
function save(directory: string, name: string, data: Buffer): void {
  attempt(() => mkdirSync(directory, 0o700));
  const names = readdirSync(directory).filter((other) => other !== name);
  if (names.length >= KEPT_CACHES) for (const old of names) rmSync(join(directory, old));
  const draft = join(directory, `draft-${process.pid}`);
  const fd = openSync(draft, 'w', 0o600);
  writeFileSync(fd, data);
  fsyncSync(fd);
  closeSync(fd);
  renameSync(draft, join(directory, name));
}

const programPath = join(__dirname, 'program.cjs');
// All of it now: whatif may be updated or removed while it runs, even by its own commit.
const program = readFileSync(programPath);
const parts = new Map<string, Part>();

function compile(name: string): Part {
  const shipped = attempt(() => readFileSync(join(__dirname, 'cache', cacheName(name))));
  const cache =
    shipped ?? attempt(() => readOwn(join(storeLocation() as string, 'cache', cacheName(name))));
  const script = new Script(program.toString('latin1', ...(PARTS[name] ?? [])), {
    filename: `${programPath}#${name}`,
    cachedData: cache?.subarray(0, -1),
  });
  const part = { loaders: {}, script, runs: shipped ? RUNS_IN_CACHE : (cache?.at(-1) ?? 0) };
  const initialize = script.runInThisContext() as PartFunction;
  // A script that comes from a cache cannot use import() itself.
  initialize(part, require, __dirname, (specifier) => import(specifier), importShared);
  return part;
}

function importShared(name: string, module: string): unknown {
  const part = parts.get(name) ?? compile(name);
  parts.set(name, part);
  return part.loaders[module]?.();
}

function addToCaches(store: string): void {
  for (const [name, { script, runs }] of parts) {
    if (runs >= RUNS_IN_CACHE) continue;
    const data = Buffer.concat([script.createCachedData(), Buffer.of(runs + 1)]);
    attempt(() => save(join(store, 'cache'), cacheName(name), data));
  }
}

(importShared('start', 'src/cli/main.ts') as typeof Main).start(addToCaches);
