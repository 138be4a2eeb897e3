// After the command, puts the real paths in place of the run's in all that it changed. This comes
// before the comparison with the host, so the review shows what will be committed.
import { existsSync, readFileSync } from 'node:fs';
import { isAbsolute, join, relative, resolve, sep } from 'node:path';
import { inflateSync } from 'node:zlib';
import { attempt } from '../../../base/errors.js';
import { childOf, isWithinAny, parentOf, tailOf } from '../../../base/paths.js';
import {
  checkAborted,
  follow,
  type ProgressMonitor,
  yieldToEventLoop,
} from '../../../base/progress.js';
import type { Stream } from '../../../base/stream.js';
import { recordRelocated } from '../../../store/relocated.js';
import { encode, raw } from '../../../base/text/bytes.js';
import { escapeForRegExp } from '../../../base/text/quote.js';
import type { RunSite } from '../../backend.js';
import { TREE } from '../environment/layout.js';
import { cloneOf } from '../roots.js';
import { INDEX_NAME, translateIndexes } from './git-files.js';
import {
  type ClonedDirectory,
  runDirectoryOf,
  type RunSetup,
  type ScannableClone,
} from '../run-files.js';
import type { ChangedFile } from '../scan/layer.js';
import { dependsOnPaths, isHarmlessFile } from './binaries.js';
import { CHUNK_SIZE, FileSearch, LARGEST_FILE, translateContent } from './content.js';
import { asLatin1, PathMap, type PathPair, spellings } from './path-map.js';
import { afterRewrite, Rewriter } from './rewriter.js';

const FILES_BETWEEN_PAUSES = 64;
const GIT_OBJECT = /[\\/]objects[\\/][0-9a-f]{2}[\\/][0-9a-f]{38,62}$/;
/** A larger object of git's is not unpacked. */
const LARGEST_OBJECT = 2 ** 20;

/** The host paths of new versions that will not work after a commit. */
export interface BrokenResults {
  /** Files that hold a clone's path where it cannot be replaced. */
  holdingPath: Set<string>;
  /** Symlinks to something in the private caches or temporary directory. */
  leadingNowhere: Set<string>;
}

export function clonePairsOf(site: RunSite, clones: readonly ClonedDirectory[]): PathPair[] {
  return clones.map(({ source, scope }) => ({
    inRun: childOf(site.directory, source),
    onHost: scope,
  }));
}

/** Takes the new versions. */
type Drafter = Pick<Rewriter, 'setContent' | 'setTarget'>;

class Relocator {
  readonly broken: BrokenResults = { holdingPath: new Set(), leadingNowhere: new Set() };
  readonly relocated: string[] = [];
  readonly #map: PathMap;
  readonly #search: FileSearch;
  /** Matches the path of any run's clones, since a file may be from an earlier run. */
  readonly #clonePath: RegExp;
  readonly #trees: string[];
  readonly #privateDirectories: string[];

  constructor(
    site: RunSite,
    setup: RunSetup,
    private readonly clones: readonly ClonedDirectory[],
    private readonly rewriter: Drafter,
  ) {
    const others = setup.paths ?? [];
    this.#map = PathMap.toHost([...clonePairsOf(site, clones), ...others]);
    const tree = join(runDirectoryOf(site), TREE);
    const inRun = others.map((pair) => pair.inRun);
    this.#trees = [tree, ...inRun.filter((path) => path.startsWith(tree))];
    this.#privateDirectories = inRun.filter((path) => !path.startsWith(tree));

    const anyRun = new Set(spellings(join(site.directory, 'run-')));
    const needles = new Set([...anyRun, ...(setup.temp ? spellings(setup.temp) : [])]);
    this.#search = new FileSearch([...needles].map(encode));
    const choices = [...anyRun].map((text) => escapeForRegExp(asLatin1(text))).join('|');
    this.#clonePath = new RegExp(String.raw`(?:${choices})\d+[\\/]+${TREE}`, 'g');
  }

  /**
   * A relative link to something outside the clones, as `ln -sr` makes it, counts its way up from
   * the store. From the real place it needs another number of `..`.
   */
  #retargetRelative({ location, path }: ChangedFile, target: string): string {
    const reached = resolve(parentOf(location), target);
    if (isWithinAny(reached, this.#trees) || !existsSync(raw(reached))) return target;
    const onHost = this.#map.translatePath(reached);
    const isRightAsItIs = resolve(parentOf(path), target) === onHost;
    // So many `..` that they pass the root are not counted, but typed.
    const isCounted = relative(parentOf(location), reached) === target.replace(/[\\/]$/, '');
    return isCounted && !isRightAsItIs ? relative(parentOf(path), onHost) : target;
  }

  #relocateLink(file: ChangedFile, target: string): void {
    const isRelative = !isAbsolute(target) && target.startsWith(`..${sep}`);
    const translated = isRelative
      ? this.#retargetRelative(file, target)
      : this.#map.translatePath(target);
    if (translated !== target) {
      this.rewriter.setTarget(file.location, translated);
      this.relocated.push(file.path);
    }
    const reached = resolve(parentOf(file.location), target);
    const losesItsTarget =
      isWithinAny(reached, this.#privateDirectories) &&
      existsSync(raw(reached)) &&
      !existsSync(raw(this.#map.translatePath(reached)));
    if (losesItsTarget) this.broken.leadingNowhere.add(file.path);
    if (asLatin1(translated).match(this.#clonePath)) this.broken.holdingPath.add(file.path);
  }

  #isHarmless(path: string): boolean {
    const scope = cloneOf(this.clones, path)?.scope ?? path;
    return isHarmlessFile(tailOf(path, parentOf(scope)));
  }

  /** A file that cannot be read holds no path. */
  #searchSmall(file: ChangedFile): void {
    if (file.stat.size < this.#search.shortest) return;
    if (attempt(() => this.#search.isInSmall(file.location))) this.#relocateFile(file);
  }

  async #searchLarge(file: ChangedFile, monitor: ProgressMonitor): Promise<void> {
    const { location, path, stat } = file;
    const search = this.#search.isInLarge({ path, stat, file: location }, monitor);
    if (await search.catch(() => checkAborted(monitor))) this.#relocateFile(file);
  }

  #relocateFile({ location, path, stat }: ChangedFile): void {
    if (stat.size > LARGEST_FILE) {
      if (!this.#isHarmless(path)) this.broken.holdingPath.add(path);
      return;
    }
    let content: Buffer = readFileSync(raw(location));
    const translated = translateContent(content, this.#map);
    if (translated) {
      this.rewriter.setContent(location, translated);
      this.relocated.push(path);
      content = translated;
    }
    if (this.#isHarmless(path)) return;
    const matches = content.toString('latin1').matchAll(this.#clonePath);
    const offsets = Array.from(matches, ({ index }) => index);
    if (dependsOnPaths(content, offsets)) this.broken.holdingPath.add(path);
  }

  /** Git names an object by its content, so that cannot be mended. */
  #searchGitObject({ location, path, stat }: ChangedFile): void {
    if (stat.size > LARGEST_OBJECT) return;
    const limit = { maxOutputLength: LARGEST_OBJECT };
    const content = attempt(() => inflateSync(readFileSync(raw(location)), limit));
    if (content?.toString('latin1').match(this.#clonePath)) this.broken.holdingPath.add(path);
  }

  /** Gives a promise only where that takes long. */
  relocate(file: ChangedFile, monitor: ProgressMonitor): Promise<void> | undefined {
    if (file.stat.target !== undefined) this.#relocateLink(file, file.stat.target);
    else if (file.stat.type === 'file' && GIT_OBJECT.test(file.path)) this.#searchGitObject(file);
    else if (file.stat.size > CHUNK_SIZE) return this.#searchLarge(file, monitor);
    else if (file.stat.type === 'file') this.#searchSmall(file);
    return undefined;
  }
}

export interface PlannedRelocation {
  broken: BrokenResults;
  /** The host paths of the files in which the real path is to be put. */
  relocated: string[];
  /** The files that may have got a new version. Their nodes can be altered. */
  drafted: ChangedFile[];
}

/** Changes no file. Without `mendsIndexes`, git's indexes keep the stat data of the copies. */
export async function planRelocation(
  site: RunSite,
  setup: RunSetup,
  clones: readonly ScannableClone[],
  files: Stream<ChangedFile>,
  rewriter: Drafter,
  mendsIndexes = true,
): Promise<PlannedRelocation> {
  const relocator = new Relocator(site, setup, clones, rewriter);
  const { broken, relocated } = relocator;
  const drafted: ChangedFile[] = [];
  const indexes: string[] = [];
  let count = 0;
  const shown = { ...site.reporter, activity: 'Searching new files', total: files.length };
  await follow(shown, async (monitor) => {
    for (const file of files) {
      const isIndex = file.stat.type === 'file' && file.node.name === INDEX_NAME;
      if (isIndex && !mendsIndexes) continue;
      if (isIndex) indexes.push(file.location);
      const search = relocator.relocate(file, monitor);
      if (search) await search;
      if (isIndex || relocated.at(-1) === file.path) {
        file.hold?.();
        drafted.push(file);
      }
      if (count++ % FILES_BETWEEN_PAUSES > 0) continue;
      monitor.tally.done = count;
      await yieldToEventLoop();
    }
  });

  const manifests = clones.map(({ manifest }) => manifest);
  await translateIndexes(indexes, manifests, 'to host', rewriter);
  return { broken, relocated, drafted };
}

/** Rewrites the files on disk, and brings their nodes in the layers up to date. */
export async function relocateToHost(
  site: RunSite,
  setup: RunSetup,
  clones: readonly ScannableClone[],
  files: Stream<ChangedFile>,
  mendsIndexes = true,
): Promise<BrokenResults> {
  const rewriter = new Rewriter(runDirectoryOf(site));
  const plan = await planRelocation(site, setup, clones, files, rewriter, mendsIndexes);
  recordRelocated(runDirectoryOf(site), plan.relocated);
  const rewritten = await rewriter.apply();
  for (const file of plan.drafted) {
    const current = rewritten.get(file.location);
    if (current) file.node.stat = afterRewrite(file.stat, current);
  }
  return plan.broken;
}
