// Carries out operations where there is no C helper: on macOS and Windows, or when it is missing.
import fs from 'node:fs';
import { attempt, codeOf } from '../../errors.js';
import { parentOf } from '../../paths.js';
import { isAborted, type ProgressMonitor, yieldToEventLoop } from '../../progress.js';
import { retryWhileInUse } from '../../platform/busy.js';
import { raw } from '../../text/bytes.js';
import type { Action, Executor, Operation, Question } from '../operations.js';
import * as actions from './actions.js';
import { copyContent, dataRanges, sameContent } from './content.js';
import { copyAll, copyWithNode, type CopyPair } from './copy.js';
import { blame, errnoOf, failure } from './failures.js';
import { flushFile, flushFilesystem } from './flush.js';
import { inspect } from './inspect.js';
import { PathGuard } from './path-guard.js';
import { remove } from './remove.js';
import { isWritten, walkTree } from './walk.js';

const TWO_PATHS = ['move', 'exchange', 'copy', 'copyown', 'overwrite', 'link'];

function link(from: string, to: string): Promise<void> | void {
  return actions.canLink(from) ? fs.linkSync(raw(from), raw(to)) : copyWithNode(from, to);
}

function carryOut(
  action: Action,
  guard: PathGuard,
  monitor: ProgressMonitor,
): Promise<void> | void {
  const path = guard.direct(action[1]);
  switch (action[0]) {
    case 'move':
      return actions.move(path, guard.direct(action[2]));
    case 'exchange':
      return actions.exchange(path, guard.direct(action[2]));
    case 'copy':
    case 'copyown':
      return copyAll([[path, guard.direct(action[2])]], monitor);
    case 'overwrite':
      return copyContent(path, guard.direct(action[2]), 0, monitor);
    case 'link':
      return link(path, guard.direct(action[2]));
    case 'expect': {
      const [, , ino, ...version] = action;
      return actions.expect(path, ino, version);
    }
    case 'mkdir':
      return fs.mkdirSync(raw(path), 0o700);
    case 'rmdir':
      return retryWhileInUse(() => fs.rmdirSync(raw(path)));
    case 'remove':
      return remove(path, guard.isMount, monitor);
    case 'fsync':
      return flushFile(path);
    case 'syncfs':
      return flushFilesystem(path);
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

/** Afterwards a symlink may stand where a directory was. */
function mayDisplaceDirectory([name, path]: Action): boolean {
  if (name === 'exchange') return true;
  if (name !== 'move' && name !== 'rmdir' && name !== 'remove') return false;
  return fs.lstatSync(raw(path), { throwIfNoEntry: false })?.isDirectory() ?? false;
}

async function performOne(
  action: Action,
  guard: PathGuard,
  monitor: ProgressMonitor,
): Promise<void> {
  try {
    const displaces = mayDisplaceDirectory(action);
    await carryOut(action, guard, monitor);
    if (displaces) guard.forget();
  } catch (error) {
    const [name, path, second] = action;
    throw blame(error, name, path, TWO_PATHS.includes(name) ? String(second) : undefined);
  }
}

/**
 * The plain copies from `start` on, which are done together since that may take another process.
 * It ends before one whose paths the guard refuses: that one fails on its own.
 */
function copiesFrom(operations: readonly Operation[], start: number, guard: PathGuard): CopyPair[] {
  const pairs: CopyPair[] = [];
  const newDirectories = new Set<string>();
  for (let index = start; index < operations.length; index++) {
    const operation = operations[index];
    if (operation?.[0] !== 'copy') break;
    const [, from, to] = operation;
    const isTargetDirect = newDirectories.has(parentOf(to)) || guard.isDirect(to);
    if (!isTargetDirect || !guard.isDirect(from)) break;
    pairs.push([from, to]);
    if (attempt(() => fs.lstatSync(raw(from)).isDirectory())) newDirectories.add(to);
  }
  return pairs;
}

/** Splits "?move" into what a failure means and the action. See Operation. */
function parse([word, ...rest]: Operation): { prefix: string; action: Action } {
  const prefix = /^[?!]/.exec(word)?.[0] ?? '';
  return { prefix, action: [word.slice(prefix.length), ...rest] as Action };
}

/** The index after the next "end". */
function endOfCondition(operations: readonly Operation[], start: number): number {
  let index = start;
  while (index < operations.length && operations[index]?.[0] !== 'end') index++;
  return index + 1;
}

/** Carries out the operation at `index`, or more. Gives the index of the next. */
async function performFrom(
  operations: readonly Operation[],
  index: number,
  guard: PathGuard,
  monitor: ProgressMonitor,
): Promise<number> {
  const copies = copiesFrom(operations, index, guard);
  if (copies.length > 0) {
    await copyAll(copies, monitor);
    return index + copies.length;
  }
  const operation = operations[index];
  if (!operation || operation[0] === 'end') return index + 1;
  const { prefix, action } = parse(operation);
  try {
    await performOne(action, guard, monitor);
  } catch (error) {
    if (prefix === '' || isAborted(error)) throw error;
    if (prefix === '!') return endOfCondition(operations, index);
  }
  return index + 1;
}

/** A failure is answered with its errno. */
async function answer(
  question: Question,
  guard: PathGuard,
  monitor: ProgressMonitor,
): Promise<unknown> {
  try {
    if (question[0] === 'stat') return inspect(guard.exact(question[1]));
    if (question[0] === 'same')
      return await sameContent(guard.direct(question[1]), guard.direct(question[2]), monitor);
    if (question[0] === 'ranges') return await dataRanges(guard.direct(question[1]), question[2]);
    if (question[0] === 'written') return await isWritten(question);
    return errnoOf('ENOTSUP');
  } catch (error) {
    if (isAborted(error)) throw error;
    return errnoOf(codeOf(error));
  }
}

export const portableExecutor: Executor = {
  async ask(questions, monitor = {}) {
    const guard = new PathGuard();
    const answers: unknown[] = [];
    for (const question of questions) answers.push(await answer(question, guard, monitor));
    return answers;
  },

  async perform(operations, turn, monitor = {}) {
    await turn;
    const guard = new PathGuard();
    let index = 0;
    while (index < operations.length) {
      index = await performFrom(operations, index, guard, monitor);
      await yieldToEventLoop();
    }
  },

  async walk(tops, options, visit) {
    const guard = new PathGuard();
    const results: (true | number)[] = [];
    for (const [index, top] of tops.entries()) {
      try {
        await walkTree(guard.direct(top), options, guard.isMount, (entry) => visit(index, entry));
        results.push(true);
      } catch (error) {
        results.push(errnoOf(codeOf(error)));
      }
    }
    return results;
  },
};
