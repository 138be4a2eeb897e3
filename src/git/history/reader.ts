// Lets the host's git read a repository's objects, the host's together with the sandbox's, through
// a scratch repository. That has no refs: git is only ever given ids.
import { existsSync } from 'node:fs';
import { devNull } from 'node:os';
import { join, resolve } from 'node:path';
import { withScratchDirectory } from '../../base/fs/scratch.js';
import { forEachYielding } from '../../base/progress.js';
import { decode, encode, raw } from '../../base/text/bytes.js';
import type { Repository } from '../repository.js';
import { runGitForBytes } from '../run.js';
import { formatIn, linkBelow, makeScratch, newObjectsOf, writeBelow } from '../scratch.js';

export const MOST_COMMITS = 1000;
/** Of one blob, and of all that are read at once. */
const LARGEST_BLOB = 16e6;
const LARGEST_TOTAL = 128e6;

export const SYMLINK = 0o120000;

/** A file as a commit has it. */
export interface Blob {
  id: string;
  /** As git writes it, such as 0o100644. */
  mode: number;
}

/** What a commit does to one file. */
export interface Edit {
  /** From the top of the work tree, with slashes. */
  name: string;
  old: Blob | undefined;
  next: Blob | undefined;
}

export interface GitCommit {
  id: string;
  isRoot: boolean;
  /** The author's time and the subject, which a rebase keeps. */
  time: string;
  subject: string;
  /** Of a merge, only what none of its parents has. */
  edits: Edit[];
}

/** `record` is ":MODE MODE ID ID STATUS", with a colon, a mode and an id more for a merge. */
function editOf(record: string, name: string): Edit {
  const fields = record.replace(/^:+/, '').split(' ');
  const sides = (fields.length - 1) / 2;
  const blobAt = (side: number): Blob | undefined => {
    const mode = parseInt(fields[side] ?? '0', 8);
    return mode === 0 ? undefined : { id: fields[sides + side] ?? '', mode };
  };
  return { name, old: blobAt(0), next: blobAt(sides - 1) };
}

function parseLog(text: string): GitCommit[] {
  const commits: GitCommit[] = [];
  const parts = text.split('\0');
  for (let at = 0; at < parts.length; at++) {
    const part = parts[at]?.trimStart() ?? '';
    const [, id, parents, time = '', subject = ''] = /^(\w+),([\w ]*),(\d*),(.*)/s.exec(part) ?? [];
    if (id) commits.push({ id, isRoot: !parents, time, subject: subject.trimEnd(), edits: [] });
    else if (part.startsWith(':')) commits.at(-1)?.edits.push(editOf(part, parts[++at] ?? ''));
  }
  return commits;
}

/** Each method rejects if git is missing, fails or takes too long. */
export class ObjectReader {
  /** `directory` is the scratch repository. It is removed with all that a caller puts there. */
  constructor(readonly directory: string) {}

  #run(words: readonly string[], lines: readonly string[]): Promise<Buffer> {
    return runGitForBytes([`--git-dir=${this.directory}`, '--no-replace-objects', ...words], {
      input: encode(lines.map((line) => `${line}\n`).join('')),
      env: { GIT_CONFIG_GLOBAL: devNull, GIT_CONFIG_NOSYSTEM: '1' },
    });
  }

  async #log(revisions: readonly string[], ...options: string[]): Promise<GitCommit[]> {
    if (revisions.length === 0) return [];
    const form = ['--raw', '-z', '--root', '--no-abbrev', '--no-renames', '--no-show-signature'];
    const words = ['log', ...form, '--format=%H,%P,%at,%<(200,trunc)%s', ...options, '--stdin'];
    return parseLog(decode(await this.#run(words, revisions)));
  }

  /** The commits that `tips` reach and `others` do not, children before their parents. */
  async commits(tips: readonly string[], others: readonly string[]): Promise<GitCommit[]> {
    if (tips.length === 0) return [];
    const without = (ids: readonly string[]): Promise<GitCommit[]> =>
      this.#log(
        [...tips, ...ids.map((id) => `^${id}`)],
        ...['-c', '--date-order', `--max-count=${MOST_COMMITS}`],
      );
    try {
      return await without(others);
    } catch (error) {
      // One ref that points at nothing must not keep the others from being read.
      const found = await this.find(others);
      if (found.size === others.length) throw error;
      return without([...found.keys()]);
    }
  }

  /** What an entry of the stash holds. Its third parent has the untracked files. */
  async stashed(id: string): Promise<Edit[]> {
    const parts = await this.find([`${id}^3`]);
    const revisions = [id, ...[...parts.values()].map((part) => part.id)];
    const commits = await this.#log(revisions, '--no-walk', '-m', '--first-parent');
    return commits.flatMap(({ edits }) => edits);
  }

  /** Of these ids, or names such as "COMMIT:FILE", those that exist. */
  async find(names: readonly string[]): Promise<Map<string, { id: string; size: number }>> {
    const found = new Map<string, { id: string; size: number }>();
    const asked = names.filter((name) => !name.includes('\n'));
    if (asked.length === 0) return found;
    const answers = await this.#run(
      ['cat-file', '--batch-check=%(objectname) %(objectsize)'],
      asked,
    );
    for (const [index, answer] of decode(answers).split('\n').entries()) {
      const [, id, size] = /^([0-9a-f]+) (\d+)$/.exec(answer) ?? [];
      if (id) found.set(asked[index] ?? '', { id, size: Number(size) });
    }
    return found;
  }

  /** The contents, by the same names. What is missing or too large is left out. */
  async read(names: readonly string[]): Promise<Map<string, Buffer>> {
    let total = 0;
    const wanted = [...(await this.find([...new Set(names)]))].filter(
      ([, { size }]) => size <= LARGEST_BLOB && (total += size) <= LARGEST_TOTAL,
    );
    const contents = new Map<string, Buffer>();
    if (wanted.length === 0) return contents;
    const ids = wanted.map(([, { id }]) => id);
    const output = await this.#run(['cat-file', '--batch'], ids);
    let at = 0;
    for (const [name, { size }] of wanted) {
      const start = output.indexOf('\n', at) + 1;
      contents.set(name, output.subarray(start, start + size));
      at = start + size + 1;
    }
    return contents;
  }

  /**
   * For each of the `wanted` objects that the tips reach, the latest commit that has it. `depth` is
   * the most commits to look at.
   */
  async holders(
    wanted: ReadonlySet<string>,
    tips: readonly string[],
    depth = -1,
  ): Promise<Map<string, string>> {
    const holders = new Map<string, string>();
    if (wanted.size === 0 || tips.length === 0) return holders;
    const words = ['rev-list', '--objects', '--in-commit-order', '--missing=allow-any'];
    const text = await this.#run(
      [...words, `--max-count=${depth}`, '--ignore-missing', '--stdin'],
      tips,
    );
    let commit = '';
    // All but a commit have a name after their id.
    await forEachYielding(text.toString('latin1').matchAll(/^(\w+)( ?)/gm), ([, id = '', gap]) => {
      if (!gap) commit = id;
      if (wanted.has(id)) holders.set(id, commit);
    });
    return holders;
  }
}

async function fill(directory: string, repository: Repository): Promise<void> {
  const configuration = repository.read('config', 'old') ?? repository.read('config', 'next');
  makeScratch(directory, { isSha256: formatIn(configuration).isSha256 }, undefined);
  const objects = join(repository.directory, 'objects');
  const borrowed = decode(repository.read('objects/info/alternates', 'next') ?? Buffer.alloc(0));
  const stores = ['', ...borrowed.split('\n')].map((path) => resolve(objects, path));
  const existing = [...new Set(stores)].filter((path) => existsSync(raw(path)));
  writeBelow(directory, 'objects/info/alternates', existing.join('\n'));
  // The sandbox's own list could cut off commits that it does not want named.
  const isNew = !repository.read('HEAD', 'old');
  const shallow = repository.read('shallow', isNew ? 'next' : 'old');
  if (shallow) writeBelow(directory, 'shallow', shallow);
  await forEachYielding(newObjectsOf(repository), ([name, file]) =>
    linkBelow(directory, name, file),
  );
}

export function withObjects<T>(
  repository: Repository,
  action: (reader: ObjectReader) => Promise<T>,
): Promise<T> {
  return withScratchDirectory(async (directory) => {
    await fill(directory, repository);
    return action(new ObjectReader(directory));
  });
}
