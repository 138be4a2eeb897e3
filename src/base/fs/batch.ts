// Runs the file operations of operations.ts in batches. Everything that may concern many files
// reaches the filesystem through here.
import { chunks } from '../lists.js';
import { ahead, errnoInfo, systemError, WhatifError } from '../errors.js';
import { childOf } from '../paths.js';
import {
  checkAborted,
  follow,
  type Followed,
  isAborted,
  type ProgressMonitor,
  yieldToEventLoop,
} from '../progress.js';
import { findHelper } from '../helper/locate.js';
import { quotePath } from '../text/quote.js';
import { formatNumber } from '../text/units.js';
import { chunksOf, type Stream } from '../stream.js';
import { nativeExecutor } from './native-executor.js';
import type {
  Executor,
  LayerHints,
  Operation,
  Question,
  Range,
  WalkOptions,
} from './operations.js';
import type { Stat } from './stat.js';

// A batch, and the answers to one, should fit into a socket's buffer. Otherwise the helper stands
// still while we work.
const BATCH = 1024;

/** A helper takes longer to answer a batch than we take to use the answers, so two are asked. */
const HELPERS = 2;

/**
 * How many items of a stream to work on at a time: enough to keep the helpers busy, and few enough
 * to be collected while they are young.
 */
export const SLICE = 8 * BATCH;
/** In levels below a walk's top. Each takes a descriptor, and stack in whoever reads the tree. */
const DEEPEST_TREE = 2000;

let chosen: Promise<Executor> | undefined;

async function chooseExecutor(): Promise<Executor> {
  const helper = findHelper();
  if (helper) return nativeExecutor(helper);
  const { portableExecutor } = await import('./portable/executor.js');
  return portableExecutor;
}

function executor(): Promise<Executor> {
  chosen ??= chooseExecutor();
  return chosen;
}

/**
 * Call right before starting another process: after each fork, Node pays again for every page that
 * it writes to.
 */
export async function startExecutor(helpers = 1): Promise<void> {
  (await executor()).start?.(helpers);
}

// ENOTDIR and ELOOP: something other than a directory stands where a parent should.
const meansAbsent = (errno: number): boolean =>
  ['ENOENT', 'ENOTDIR', 'ELOOP'].includes(errnoInfo(errno)[0]);

/**
 * Gives one batch of the items after the other, with an answer for each that has a question. The
 * helpers work on the next ones meanwhile.
 */
export async function* askInBatches<T>(
  items: Iterable<T>,
  question: (item: T) => Question | undefined,
  helpers = HELPERS,
  monitor: ProgressMonitor = {},
): AsyncGenerator<[batch: T[], answers: unknown[]]> {
  const batches = chunksOf(items, BATCH);
  const ask = async (batch: T[]): Promise<[T[], unknown[]]> => {
    const questions = batch.map((item) => question(item));
    const worker = await executor();
    const answers = await worker.ask(
      questions.filter((asked) => asked !== undefined),
      monitor,
    );
    let next = 0;
    return [batch, questions.map((asked) => asked && answers[next++])];
  };
  const underWay: Promise<[T[], unknown[]]>[] = [];

  const askAhead = (): void => {
    while (underWay.length < helpers) {
      const batch = batches.next();
      if (batch.done) return;
      underWay.push(ahead(ask(batch.value)));
    }
  };
  askAhead();
  for (let oldest = underWay.shift(); oldest; oldest = underWay.shift()) {
    const answered = await oldest;
    askAhead();
    await yieldToEventLoop();
    yield answered;
  }
}

/** Asks a question about each item, and hands over the answers as they come. */
export async function askEach<T>(
  items: Iterable<T>,
  question: (item: T) => Question,
  receive: (item: T, answer: unknown, index: number) => void,
  helpers = HELPERS,
): Promise<void> {
  let index = 0;
  for await (const [batch, answers] of askInBatches(items, question, helpers)) {
    batch.forEach((item, position) => receive(item, answers[position], index + position));
    index += batch.length;
  }
}

/** The answer to the question `stat` is a Stat, or else an errno. */
export const isStatAnswer = (answer: unknown): answer is Stat => typeof answer === 'object';

/** The stat is undefined where there is nothing. */
export function statEach<T>(
  items: Iterable<T>,
  pathOf: (item: T) => string,
  receive: (item: T, stat: Stat | undefined, index: number) => void,
): Promise<void> {
  return askEach(
    items,
    (item) => ['stat', pathOf(item)],
    (item, answer, index) => {
      if (isStatAnswer(answer)) receive(item, answer, index);
      else if (meansAbsent(Number(answer))) receive(item, undefined, index);
      else throw systemError(Number(answer), 'inspect', pathOf(item));
    },
  );
}

export async function statAll(paths: Iterable<string>): Promise<Map<string, Stat>> {
  const found = new Map<string, Stat>();
  await statEach(
    paths,
    (path) => path,
    (path, stat) => {
      if (stat) found.set(path, stat);
    },
  );
  return found;
}

export const statPath = async (path: string): Promise<Stat | undefined> =>
  (await statAll([path])).get(path);

/**
 * The items whose two files hold the same bytes. A file that cannot be read equals nothing, and so
 * does one that the monitor's `haste` has no time for. With "extended", the second file must hold
 * those of the first, and then more.
 */
export async function withSameContent<T>(
  items: readonly T[],
  pathsOf: (item: T) => [string, string],
  monitor: ProgressMonitor = {},
  relation: 'same' | 'extended' = 'same',
): Promise<Set<T>> {
  const same = new Set<T>();
  const { haste } = monitor;
  if (items.length === 0 || haste?.hasSkipped) return same;
  const question = (item: T): Question => [relation, ...pathsOf(item)];
  const compare = async (followed: Followed): Promise<void> => {
    for await (const [batch, answers] of askInBatches(items, question, HELPERS, followed)) {
      for (const [index, item] of batch.entries()) if (answers[index] === true) same.add(item);
      checkAborted(monitor);
    }
  };
  try {
    const signal = monitor.signal ?? haste?.signal;
    await follow({ ...monitor, signal, activity: 'Comparing' }, compare);
  } catch (error) {
    if (!haste || !isAborted(error)) throw error;
    haste.hasSkipped = true;
  }
  return same;
}

/** The parts of a file that are no holes, in order. */
export async function* dataRanges(path: string): AsyncGenerator<Range> {
  const worker = await executor();
  for (let offset: number | undefined = 0; offset !== undefined;) {
    const [answer] = await worker.ask([['ranges', path, offset]]);
    if (typeof answer === 'number') throw systemError(answer, 'read', path);
    const ranges = answer as Range[];
    yield* ranges;
    offset = ranges.at(-1)?.[1];
  }
}

export interface WalkedEntry {
  path: string;
  name: string;
  depth: number;
  stat: Stat;
  hints: LayerHints | undefined;
  /** The index of the tree that it is in. */
  top: number;
}

function tooDeep(top: string): WhatifError {
  const limit = formatNumber(DEEPEST_TREE);
  const message = `${quotePath(top)} holds directories nested more than ${limit} deep`;
  return new WhatifError('FAILED', message, {
    hint: `whatif follows a tree for ${limit} levels. A deeper one can only be discarded.`,
  });
}

async function walkBatch(
  tops: readonly string[],
  firstIndex: number,
  options: WalkOptions,
  visit: (found: WalkedEntry) => void,
): Promise<void> {
  // The paths of the directories above the present entry, by depth.
  const trail: string[] = [];
  let tooDeepTop: string | undefined;
  const worker = await executor();
  const limited = { ...options, depth: Math.min(options.depth ?? Infinity, DEEPEST_TREE + 1) };
  // The entry is read by index: array destructuring is slow until the code is optimised.
  const results = await worker.walk(tops, limited, (top, entry) => {
    const { 0: depth, 1: name, 2: stat, 3: hints } = entry;
    if (depth > DEEPEST_TREE) {
      tooDeepTop = tops[top];
      return;
    }
    const path = depth === 0 ? (tops[top] as string) : childOf(trail[depth - 1] as string, name);
    trail[depth] = path;
    visit({ path, name, depth, stat, hints, top: firstIndex + top });
  });
  if (tooDeepTop !== undefined) throw tooDeep(tooDeepTop);
  for (const [index, top] of tops.entries()) {
    const result = results[index];
    if (typeof result === 'number' && !meansAbsent(result)) throw systemError(result, 'list', top);
  }
}

/** Visits each tree, parents first. A top that does not exist is passed over. */
export async function walk(
  tops: readonly string[],
  options: WalkOptions,
  visit: (found: WalkedEntry) => void,
): Promise<void> {
  for (let start = 0; start < tops.length; start += BATCH) {
    await walkBatch(tops.slice(start, start + BATCH), start, options, visit);
  }
}

/** Carries out the operations of each item, in order, and stops at the first failure. */
export const performEach = <T>(
  items: Stream<T>,
  operationsOf: (item: T, index: number) => Operation[],
  monitor: ProgressMonitor & { activity?: string } = {},
): Promise<void> =>
  follow({ ...monitor, total: monitor.activity ? items.length : 0 }, (followed) =>
    performBatches(items, operationsOf, followed, monitor.activity !== undefined),
  );

async function performBatches<T>(
  items: Stream<T>,
  operationsOf: (item: T, index: number) => Operation[],
  monitor: Followed,
  countsItems: boolean,
): Promise<void> {
  // The next batch is put together while the helper works on this one.
  let running = Promise.resolve();
  let batch: Operation[] = [];
  let index = 0;
  let sent = 0;
  const send = async (): Promise<void> => {
    const worker = await executor();
    const turn = running.then(() => checkAborted(monitor));
    running = ahead(batch.length > 0 ? worker.perform(batch, turn, monitor) : turn);
    batch = [];
    await turn;
    if (countsItems) monitor.tally.done = sent;
    monitor.show();
    sent = index;
    await yieldToEventLoop();
  };
  try {
    for (const item of items) {
      for (const operation of operationsOf(item, index)) batch.push(operation);
      index += 1;
      if (batch.length >= BATCH) await send();
    }
    if (index > 0) await send();
  } finally {
    await running;
  }
}

/** As `performEach`, for items that have nothing to do with each other. Two helpers share them. */
export async function performInAnyOrder<T>(
  items: readonly T[],
  operationsOf: (item: T) => Operation[],
  monitor: ProgressMonitor = {},
): Promise<void> {
  const shares = chunks(items, Math.max(BATCH, Math.ceil(items.length / HELPERS)));
  // After a failure, the other helper must still have ended before anything is rolled back.
  const results = await Promise.allSettled(
    shares.map((share) => performEach(share, operationsOf, monitor)),
  );
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

/** For operations that stand alone: a long list may be cut anywhere. */
export const perform = (
  operations: readonly Operation[],
  monitor: ProgressMonitor & { activity?: string } = {},
): Promise<void> => performEach(operations, (operation) => [operation], monitor);

/** In order. A signal leaves a part of them. */
export const removeTrees = (
  paths: readonly string[],
  monitor: ProgressMonitor = {},
): Promise<void> =>
  follow({ ...monitor, activity: 'Removing' }, (followed) =>
    performEach(paths, (path) => [['remove', path]], followed),
  );

export const removeTree = (path: string, monitor?: ProgressMonitor): Promise<void> =>
  removeTrees([path], monitor);
