// Carries out operations where there is no C helper: on macOS and Windows, or when it is missing.
import fs from 'node:fs';
import { raw } from '../bytes.js';
import { systemError } from '../errors.js';
import { readMounts } from '../mounts.js';
import type { Action, Executor } from '../operations.js';
import { breathe } from '../pace.js';
import { parentOf, realPath } from '../paths.js';
import * as actions from './actions.js';
import { inspect, sameContent, walkTree } from './inspect.js';

const ELOOP = 40;
const ENOTSUP = 95;

const errnoOf = (error: unknown): number => -((error as NodeJS.ErrnoException).errno ?? -ENOTSUP);

function mountTest(): (path: string) => boolean {
  const mounts = readMounts();
  return mounts.size > 0 ? (path) => mounts.has(path) : (path) => inspect(path).dev !== inspect(parentOf(path)).dev;
}

/** Node cannot open a path without following symlinks on the way, so each parent is checked just before. */
function parentCheck(): (path: string) => string {
  let known = '';
  return (path) => {
    const parent = parentOf(path);
    if (parent !== known && realPath(parent) !== parent) throw systemError(ELOOP, 'open', parent);
    known = parent;
    return path;
  };
}

function run(action: Action, safe: (path: string) => string): unknown {
  const path = safe(action[1]);
  switch (action[0]) {
    case 'move': return actions.move(path, safe(action[2]));
    case 'exchange': return actions.exchange(path, safe(action[2]));
    case 'copy': return actions.copy(path, safe(action[2]));
    case 'overwrite': return actions.overwrite(path, safe(action[2]));
    case 'link': return fs.linkSync(raw(path), raw(safe(action[2])));
    case 'expect': return actions.expect(path, action[2], ...(action.slice(3) as number[]));
    case 'mkdir': return fs.mkdirSync(raw(path), 0o700);
    case 'rmdir': return fs.rmdirSync(raw(path));
    case 'remove': return actions.remove(path, mountTest());
    case 'fsync': return actions.flushFile(path);
    case 'syncfs': return actions.flushFilesystem(path);
    case 'chmod': return actions.setMode(path, action[2]);
    case 'chown': return fs.lchownSync(raw(path), action[2], action[3]);
    case 'mtime': return actions.setMtime(path, action[2], action[3]);
    default: throw systemError(ENOTSUP, action[0], path);
  }
}

export const portableExecutor: Executor = {
  async ask(questions) {
    const safe = parentCheck();
    const answers: unknown[] = [];
    for (const question of questions) {
      try {
        if (question[0] === 'stat') answers.push(inspect(safe(question[1])));
        else answers.push(question[0] === 'same' ? await sameContent(safe(question[1]), safe(question[2])) : ENOTSUP);
      } catch (error) {
        answers.push(errnoOf(error));
      }
    }
    return answers;
  },

  async perform(operations) {
    const safe = parentCheck();
    let skipping = false;
    for (const [word, ...rest] of operations) {
      if (word === 'end') skipping = false;
      if (word === 'end' || skipping) continue;
      const mode = /^[?!]/.exec(word)?.[0] ?? '';
      try {
        await run([word.slice(mode.length), ...rest] as Action, safe);
      } catch (error) {
        if (!mode) throw error;
        skipping = mode === '!';
      }
      await breathe();
    }
  },

  async walk(tops, options, visit) {
    const [safe, isMount] = [parentCheck(), mountTest()];
    const results: (true | number)[] = [];
    for (const [index, top] of tops.entries()) {
      try {
        await walkTree(safe(top), options, isMount, (entry) => visit(index, entry));
        results.push(true);
      } catch (error) {
        results.push(errnoOf(error));
      }
    }
    return results;
  },
};
