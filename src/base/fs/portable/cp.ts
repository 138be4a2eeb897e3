// Runs the system's cp, for what Node cannot copy: clones on macOS, extended attributes, holes
// and special files.
import { lstatSync } from 'node:fs';
import { attempt } from '../../errors.js';
import { childOf, isWithin, nameOf, parentOf, rebase } from '../../paths.js';
import { system as thisSystem } from '../../platform/system.js';
import type { System } from '../../platform/interface.js';
import { hasRawBytes } from '../../text/bytes.js';

/** cp has said that these flags are of no use, here or between these filesystems. */
const FLAGS_UNUSABLE =
  /^cp: (unrecognized|invalid|illegal) option|clonefile failed: (Cross-device|Operation not supp)/m;

const deviceOf = (path: string): number | undefined => attempt(() => lstatSync(path).dev);

export class SystemCp {
  /** By the devices of source and target, how many of the sets of flags have proved unusable. */
  readonly #unusable = new Map<string, number>();

  constructor(
    private readonly system: Pick<System, 'cpFlags' | 'cloneFlag'>,
    private readonly searchPath = '/bin:/usr/bin',
  ) {}

  async #run(program: string, words: readonly string[], signal?: AbortSignal) {
    const { execa } = await import('execa');
    return execa(program, words, {
      cwd: '/',
      env: { PATH: this.searchPath, LC_ALL: 'C' },
      extendEnv: false,
      stdin: 'ignore',
      stripFinalNewline: false,
      reject: false,
      cancelSignal: signal,
    });
  }

  /**
   * macOS clones a file without its ACL, so the few that have one are copied again, plainly.
   * `copyOf` gives the place of a file's copy.
   */
  async #recopyWithAcls(
    sources: readonly string[],
    flags: readonly string[],
    copyOf: (path: string) => string,
  ): Promise<boolean> {
    const found = await this.#run('find', [...sources, '-type', 'f', '-acl', '-print0']);
    if (found.failed) return false;
    const plainFlags = flags.filter((flag) => flag !== this.system.cloneFlag);
    for (const file of found.stdout.split('\0').filter(Boolean)) {
      // -f replaces a read-only clone.
      const { failed } = await this.#run('cp', [...plainFlags, '-f', '--', file, copyOf(file)]);
      if (failed) return false;
    }
    return true;
  }

  /** As `cp SOURCES TARGET`. After a failure, a part may have been copied. */
  async copy(sources: readonly string[], target: string, signal?: AbortSignal): Promise<boolean> {
    const [first] = sources;
    if (first === undefined || [...sources, target].some(hasRawBytes)) return false;
    const isIntoDirectory = attempt(() => lstatSync(target).isDirectory()) ?? false;
    const from = deviceOf(first);
    const to = deviceOf(isIntoDirectory ? target : parentOf(target));
    const route = `${from} ${to}`;

    const copyOf = (path: string): string => {
      const source = sources.find((each) => isWithin(path, each)) ?? first;
      return rebase(path, source, isIntoDirectory ? childOf(target, nameOf(source)) : target);
    };

    for (const [index, flags] of this.system.cpFlags.entries()) {
      const clones = flags.some((flag) => flag === this.system.cloneFlag);
      if (index < (this.#unusable.get(route) ?? 0) || (clones && from !== to)) continue;
      const { failed, stderr } = await this.#run(
        'cp',
        [...flags, '--', ...sources, target],
        signal,
      );
      if (!failed) return !clones || this.#recopyWithAcls(sources, flags, copyOf);
      if (!FLAGS_UNUSABLE.test(stderr ?? '')) return false;
      this.#unusable.set(route, index + 1);
    }
    return false;
  }
}

const systemCp = new SystemCp(thisSystem);

/** As `cp SOURCES TARGET`, with all metadata. After a failure or the signal, a part may be there. */
export const copyWithSystem = (
  sources: readonly string[],
  target: string,
  signal?: AbortSignal,
): Promise<boolean> => systemCp.copy(sources, target, signal);
