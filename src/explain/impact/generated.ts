// Tells what a build or a package manager makes, and can make again.
import { existsSync } from 'node:fs';
import { byParent, childOf, isRoot, isWithin, nameOf, parentOf } from '../../base/paths.js';
import { attempt } from '../../base/errors.js';
import { raw } from '../../base/text/bytes.js';
import { oldFileOf, originOf, type WithBefore } from '../../tree/model.js';
import { readStart } from '../../tree/version.js';

/** Nobody keeps their own work under these names. */
const SURE_FOLDER =
  /^(node_modules|bower_components|(site|dist)-packages|__pycache__|CMakeFiles|[^/]+\.egg-info|\.(next|nuxt|svelte-kit|turbo|parcel-cache|tox|nox|tap|nyc_output|dart_tool|(mypy|pytest|ruff)_cache))$/;
const SURE_FILE =
  /(\.(o|class|py[co]|[cm]?js\.map|css\.map|tsbuildinfo|aux|fls|fdb_latexmk|synctex\.gz|cache|eslintcache|DS_Store)|^Thumbs\.db)$/;
/** What Python puts into a virtual environment. After `python -m venv .`, the rest is the user's. */
const VENV_FOLDER = /^(bin|etc|include|lib(64)?|man|share|Include|Lib|Scripts)$/;
const VENV_FILE = /^(pyvenv\.cfg|lib64|CACHEDIR\.TAG|\.gitignore|\.lock)$/;
/** Build output if git ignores them, or if a project's manifest lies beside them. */
const USUAL_FOLDER = /^(dist|\.?build|_build|target|obj|coverage|\.cache|\.gradle)$/;
const USUAL_FILE = /\.(a|so|d|dylib|dll|exe)$/;
const MANIFESTS = `package.json Makefile makefile Cargo.toml pyproject.toml setup.py pom.xml
  build.gradle build.gradle.kts CMakeLists.txt meson.build go.mod mix.exs`.split(/\s+/);
/** Only if git ignores them. */
const IGNORED_FOLDER = /^(out|vendor|\.?venv)$/;
const IGNORED_FILE = /\.(obj|map|log|tmp)$/;

/** From the least sure to the most. */
const LEVELS = ['no', 'if-ignored', 'unless-tracked', 'yes'] as const;
export type Generated = (typeof LEVELS)[number];

const surer = (a: Generated, b: Generated): Generated =>
  LEVELS.indexOf(a) >= LEVELS.indexOf(b) ? a : b;

const holdsAny = (directory: string, names: readonly string[]): boolean =>
  names.some((name) => existsSync(raw(childOf(directory, name))));

/** Whether a tool has marked the folder as all its own. `cmake .` marks the sources too. */
const isMarked = (directory: string): boolean =>
  holdsAny(directory, ['CACHEDIR.TAG', 'CMakeCache.txt']) &&
  !holdsAny(directory, ['CMakeLists.txt', 'pyvenv.cfg', '.git']);

/** ELF or Mach-O. */
export function isCompiled(change: WithBefore): boolean {
  if (change.before.type !== 'file' || !(change.before.mode & 0o111)) return false;
  const start = attempt(() => readStart(oldFileOf(change), 4).toString('hex'));
  return /^(7f454c46|c[ef]faedfe|cafebabe)$/.test(start ?? '');
}

export class BuildOutput {
  readonly #isBesideManifest = byParent((directory) => holdsAny(directory, MANIFESTS));

  /** For any path, by the folders above it. Who works in such a folder has more than output there. */
  readonly byFolder = byParent((directory): Generated => {
    if (isRoot(directory) || isWithin(this.project, directory)) return 'no';
    const above = this.byFolder(directory);
    const name = nameOf(directory);
    if (above === 'yes' || SURE_FOLDER.test(name)) return 'yes';
    const isUsual = USUAL_FOLDER.test(name);
    const mayBeMarked = isUsual || parentOf(directory) === this.project || /env|build/.test(name);
    if (mayBeMarked && isMarked(directory)) return 'unless-tracked';
    if (VENV_FOLDER.test(name) && this.#isVenv(parentOf(directory))) return 'unless-tracked';
    if (isUsual && this.#isBesideManifest(directory)) return 'unless-tracked';
    return surer(above, isUsual || IGNORED_FOLDER.test(name) ? 'if-ignored' : 'no');
  });

  constructor(private readonly project: string) {}

  #isVenv(directory: string): boolean {
    return !isWithin(this.project, directory) && holdsAny(directory, ['pyvenv.cfg']);
  }

  of(change: WithBefore): Generated {
    const path = originOf(change);
    const byFolder = this.byFolder(path);
    if (byFolder === 'yes' || byFolder === 'unless-tracked') return byFolder;
    const name = nameOf(path);
    if (SURE_FILE.test(name)) return 'unless-tracked';
    if (VENV_FILE.test(name) && this.#isVenv(parentOf(path))) return 'unless-tracked';
    if (USUAL_FILE.test(name) || isCompiled(change))
      return this.#isBesideManifest(path) ? 'unless-tracked' : 'if-ignored';
    return IGNORED_FILE.test(name) ? 'if-ignored' : byFolder;
  }
}
