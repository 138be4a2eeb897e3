// A program that walks a tree follows no symlink, so it would pass over the documents that a clone
// has left out, and succeed. The guard tells of each start of the usual ones, with its arguments.
import { resolve } from 'node:path';
import { nameOf } from '../../base/paths.js';

const isOption = (word: string): boolean => word.startsWith('-');
const operandsOf = (words: readonly string[]): string[] => words.filter((word) => !isOption(word));
const orHere = (paths: readonly string[]): readonly string[] => (paths.length > 0 ? paths : ['.']);
const hasOption = (words: readonly string[], option: RegExp): boolean =>
  words.some((word) => option.test(word));

/** What follows the pattern. */
const searched = (words: readonly string[]): readonly string[] =>
  orHere(operandsOf(words).slice(1));

function findTops(words: readonly string[]): readonly string[] {
  if (hasOption(words, /^-(L|follow)$/) || /(^| )-maxdepth [01]( |$)/.test(words.join(' ')))
    return [];
  const rest = words.filter((word) => !/^-[HP]$/.test(word));
  const end = rest.findIndex((word) => /^[-(!]/.test(word));
  return orHere(end < 0 ? rest : rest.slice(0, end));
}

function tarTops(words: readonly string[]): readonly string[] {
  const [first = ''] = words;
  if (!/^[a-zA-Z]*c/.test(first) && !hasOption(words, /^(-[a-zA-Z]*c|--create)/)) return [];
  let directory = '.';
  return words.flatMap((word, index) => {
    const isDirectory = words[index - 1] === '-C';
    if (isDirectory) directory = word;
    if (isDirectory || index === 0 || isOption(word)) return [];
    return word.startsWith('/') ? word : `${directory}/${word}`;
  });
}

/** By program, the trees that its arguments make it walk. */
const WALKERS: Readonly<Record<string, (words: readonly string[]) => readonly string[]>> = {
  find: findTops,
  tar: tarTops,
  du: (words) => orHere(operandsOf(words)),
  rsync: (words) => operandsOf(words).slice(0, -1),
  rg: (words) => operandsOf(words).slice(1),
  grep: (words) => (hasOption(words, /^(-[a-zA-Z]*r|--recursive)/) ? searched(words) : []),
  chmod: (words) => (hasOption(words, /^(-[a-z]*R|--recursive)/) ? operandsOf(words) : []),
  chown: (words) => (hasOption(words, /^(-[a-z]*R|--recursive)/) ? operandsOf(words) : []),
};

export const WALKER_NAMES = Object.keys(WALKERS);

/** The directories that a program goes through. A final slash makes it follow that one symlink. */
export function topsOfWalk(
  program: string,
  words: readonly string[],
  cwd: string,
): { path: string; isFollowed: boolean }[] {
  const tops = WALKERS[nameOf(program)]?.(words) ?? [];
  // These follow a symlink that they are given.
  const follows = /(grep|rg|chmod)$/.test(program);
  return tops.map((top) => ({
    path: resolve(cwd, top),
    isFollowed: follows || /.\/\.?$/.test(top),
  }));
}
