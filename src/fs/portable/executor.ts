// Carries out operations where there is no C helper: on macOS and Windows, or when it is missing.
import fs from 'node:fs';
import { attempt, codeOf } from '../../base/errors.js';
import { nameOf, parentOf, realPath } from '../../base/paths.js';
import { yieldToEventLoop } from '../../base/progress.js';
import { type MountTable, readMounts } from '../../platform/mounts.js';
import { raw } from '../../text/bytes.js';
import type { Action, Executor, Operation } from '../operations.js';
import * as actions from './actions.js';
import { copySome, copyWithNode, type Pair } from './copy.js';
import { errnoOf, failure, patiently } from './failures.js';
import { inspect, namesIn, sameContent, walkTree } from './inspect.js';

const TWO_PATHS = ['move', 'exchange', 'copy', 'overwrite', 'link'];

const fold = (name: string): string => name.normalize('NFD').toUpperCase().toLowerCase();

/** What one batch has learnt about the filesystem. */
class Ground {
  readonly #parents = new Set<string>();
  readonly #listings = new Map<string, { names: Set<string>; folded?: Set<string> }>();
  #mounts: MountTable | undefined;

  /** Node cannot open a path without following symlinks on the way, so each parent is checked just before. */
  safe(path: string): string {
    const parent = parentOf(path);
    if (!this.#parents.has(parent) && realPath(parent) !== parent)
      throw failure('ELOOP', 'open', parent);
    this.#parents.add(parent);
    return path;
  }

  /** Call when a directory may have been moved or removed. */
  forget(): void {
    this.#parents.clear();
  }

  /** Where case or Unicode forms are folded, README.md finds Readme.md, and a rename between them would look done. */
  exact(path: string): string {
    const parent = parentOf(this.safe(path));
    let listing = this.#listings.get(parent);
    if (!listing)
      this.#listings.set(parent, (listing = { names: new Set(attempt(() => namesIn(parent))) }));
    if (listing.names.has(nameOf(path))) return path;
    // By the listing alone: FUSE would go on finding the other spelling after the file has moved.
    listing.folded ??= new Set([...listing.names].map(fold));
    if (listing.folded.has(fold(nameOf(path)))) throw failure('ENOENT', 'inspect', path);
    return path;
  }

  readonly isMount = (path: string): boolean => {
    this.#mounts ??= readMounts();
    return this.#mounts.size > 0
      ? this.#mounts.has(path)
      : inspect(path).dev !== inspect(parentOf(path)).dev;
  };
}

function run(action: Action, ground: Ground): unknown {
  const path = ground.safe(action[1]);
  switch (action[0]) {
    case 'move':
      return actions.move(path, ground.safe(action[2]));
    case 'exchange':
      return actions.exchange(path, ground.safe(action[2]));
    case 'overwrite':
      return actions.overwrite(path, ground.safe(action[2]));
    case 'link':
      return actions.canLink(path)
        ? fs.linkSync(raw(path), raw(ground.safe(action[2])))
        : copyWithNode(path, ground.safe(action[2]));
    case 'expect':
      return actions.expect(path, action[2], ...(action.slice(3) as number[]));
    case 'mkdir':
      return fs.mkdirSync(raw(path), 0o700);
    case 'rmdir':
      return patiently(() => fs.rmdirSync(raw(path)));
    case 'remove':
      return actions.remove(path, ground.isMount);
    case 'fsync':
      return actions.flushFile(path);
    case 'syncfs':
      return actions.flushFilesystem(path);
    case 'chmod':
      return actions.setMode(path, action[2]);
    case 'chown':
      return fs.lchownSync(raw(path), action[2], action[3]);
    case 'mtime':
      return actions.setMtime(path, action[2], action[3]);
    default:
      throw failure('ENOTSUP', action[0], path);
  }
}

/** Carries out the action at `index`, and perhaps some copies that follow it. Gives how many. */
async function step(
  action: Action,
  operations: readonly Operation[],
  index: number,
  ground: Ground,
): Promise<number> {
  if (action[0] === 'copy') {
    const first: Pair = [ground.safe(action[1]), ground.safe(action[2])];
    return copySome((offset) =>
      offset === 0
        ? first
        : operations[index + offset]?.[0] === 'copy'
          ? (operations[index + offset]?.slice(1) as Pair)
          : undefined,
    );
  }
  const movesDirectory =
    ['move', 'exchange', 'rmdir', 'remove'].includes(action[0]) &&
    (action[0] === 'exchange' ||
      fs.lstatSync(raw(action[1]), { throwIfNoEntry: false })?.isDirectory());
  await run(action, ground);
  if (movesDirectory) ground.forget();
  return 1;
}

export const portableExecutor: Executor = {
  async ask(questions) {
    const ground = new Ground();
    const answers: unknown[] = [];
    for (const question of questions) {
      try {
        if (question[0] === 'stat') answers.push(inspect(ground.exact(question[1])));
        else
          answers.push(
            question[0] === 'same'
              ? await sameContent(ground.safe(question[1]), ground.safe(question[2]))
              : errnoOf('ENOTSUP'),
          );
      } catch (error) {
        answers.push(errnoOf(codeOf(error)));
      }
    }
    return answers;
  },

  async perform(operations, turn) {
    await turn;
    const ground = new Ground();
    for (let index = 0, skipping = false; index < operations.length; index++) {
      const [word, ...rest] = operations[index] as Operation;
      if (word === 'end') skipping = false;
      if (word === 'end' || skipping) continue;
      const mode = /^[?!]/.exec(word)?.[0] ?? '';
      const action = [word.slice(mode.length), ...rest] as Action;
      try {
        index += (await step(action, operations, index, ground)) - 1;
      } catch (error) {
        if (!mode)
          throw Object.assign(error as Error, {
            syscall: action[0],
            path: action[1],
            dest: TWO_PATHS.includes(action[0]) ? action[2] : undefined,
          });
        skipping = mode === '!';
      }
      await yieldToEventLoop();
    }
  },

  async walk(tops, options, visit) {
    const ground = new Ground();
    const results: (true | number)[] = [];
    for (const [index, top] of tops.entries()) {
      try {
        await walkTree(ground.safe(top), options, ground.isMount, (entry) => visit(index, entry));
        results.push(true);
      } catch (error) {
        results.push(errnoOf(codeOf(error)));
      }
    }
    return results;
  },
};
