// Turns edits into a tree object, as `git add` would: with the line endings that the attributes ask
// for, and through the host's own filters.
import { chmodSync, closeSync, createReadStream, openSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../base/errors.js';
import { checkAborted, type ProgressMonitor } from '../../base/progress.js';
import { raw } from '../../base/text/bytes.js';
import { copyInto, readWhole, type Version } from '../../tree/version.js';
import type { Bench } from './bench.js';
import { type Edits, isFile } from './edits.js';
import { itemsOf, listOf } from './git.js';
import type { TreeEntry } from './model.js';

async function writeCopy(file: string, version: Version, monitor: ProgressMonitor): Promise<void> {
  // Read at once, it may have any size by now: the command can still be running.
  const content = version.stat.used === undefined ? readWhole(version) : undefined;
  if (content) return writeFileSync(raw(file), content);
  const fd = openSync(raw(file), 'w');
  await copyInto(fd, version, monitor).finally(() => closeSync(fd));
}

/** Copies the file into the workshop. Undefined if a running command has removed it by now. */
async function copyIn(bench: Bench, name: string, version: Version): Promise<Version | undefined> {
  checkAborted(bench.options);
  const file = bench.workshop.place(name);
  try {
    await writeCopy(file, version, bench.options);
  } catch (error) {
    if (bench.work.isRunning && codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
  chmodSync(raw(file), version.stat.mode & 0o100 ? 0o700 : 0o600);
  return { path: version.path, file, stat: { ...version.stat, size: statSync(raw(file)).size } };
}

/** By name, the filter that the attributes choose, if the host's configuration has it. */
async function filtersOf(bench: Bench, names: Iterable<string>): Promise<Map<string, string>> {
  const { host, workshop } = bench;
  const words = ['check-attr', '--stdin', '-z', 'filter'];
  const text = await workshop.git.run(words, { input: listOf(names, '\0') });
  const isKnown = (filter: string): boolean =>
    ['clean', 'process'].some((kind) => host.config.get(`filter.${filter.toLowerCase()}.${kind}`));
  return new Map(
    [...text.matchAll(/([^\0]*)\0filter\0([^\0]*)\0/gy)]
      .map(([, name = '', filter = '']) => [name, filter] as const)
      .filter(([, filter]) => isKnown(filter)),
  );
}

/** The host's git does it, in the host's work tree and by the host's attributes. */
function cleanOnHost({ host, options }: Bench, name: string, { file }: Version): Promise<string> {
  const words = ['hash-object', ...(options.dryRun ? [] : ['-w']), '--stdin', `--path=${name}`];
  return host.git.run(words, { input: createReadStream(raw(file)) });
}

/** Stores texts as they are, and gives their ids. */
async function storeTexts({ workshop }: Bench, texts: readonly string[]): Promise<string[]> {
  if (texts.length === 0) return [];
  const files = texts.map((text, number) => {
    workshop.write(`.git/texts/${number}`, text);
    return `.git/texts/${number}`;
  });
  const words = ['hash-object', '-w', '--no-filters', '--stdin-paths'];
  return itemsOf(await workshop.git.run(words, { input: listOf(files, '\n') }), '\n');
}

/** Gives the id of the tree that `head` has with these edits. */
export async function storeTree(
  bench: Bench,
  head: string | undefined,
  edits: Edits,
): Promise<string> {
  const { host, workshop, largeFiles, leave } = bench;
  const removed: string[] = [];
  const entries = new Map<string, TreeEntry>();
  const texts: { name: string; mode: string; text: string }[] = [];
  const copies = new Map<string, Version>();
  for (const [name, edit] of edits) {
    if (!edit) removed.push(name);
    else if (!isFile(edit)) entries.set(name, edit);
    else if (edit.stat.type === 'symlink')
      texts.push({ name, mode: '120000', text: edit.stat.target ?? '' });
    else if (edit.stat.type === 'file') {
      const copy = await copyIn(bench, name, edit);
      if (copy) copies.set(name, copy);
    } else leave(edit.path, 'unsupported');
  }

  for (const [name, filter] of await filtersOf(bench, copies.keys())) {
    const copy = copies.get(name);
    if (!copy) continue;
    const mode = copy.stat.mode & 0o100 ? '100755' : '100644';
    if (filter === 'lfs') {
      const text = await largeFiles.add(copy, bench.options);
      if (text === undefined) continue;
      texts.push({ name, mode, text });
    } else entries.set(name, { mode, id: await cleanOnHost(bench, name, copy) });
    copies.delete(name);
  }
  workshop.turnOffFilters();
  const ids = await storeTexts(
    bench,
    texts.map(({ text }) => text),
  );
  texts.forEach(({ name, mode }, number) => entries.set(name, { mode, id: ids[number] ?? '' }));

  const { git } = workshop;
  const update = (lines: readonly string[], ...words: string[]): Promise<unknown> | undefined =>
    lines.length === 0
      ? undefined
      : git.run(['update-index', '--add', '--replace', '-z', ...words], {
          input: listOf(lines, '\0'),
        });
  if (head !== undefined) await git.run(['read-tree', head]);
  await update(removed, '--force-remove', '--stdin');
  await update(
    [...entries].map(([name, { mode, id }]) => `${mode} ${id}\t${name}`),
    '--index-info',
  );
  await update([...copies.keys()], '--stdin');

  // Git passes over a name that it will not have, with no more than a warning.
  const taken = new Set(itemsOf(await git.run(['ls-files', '-z']), '\0'));
  for (const name of [...entries.keys(), ...copies.keys()])
    if (!taken.has(name)) leave(join(host.workTree, name), 'unsupported');
  // A partial clone lacks blobs, and so does a dry run.
  return git.run(['write-tree', '--missing-ok']);
}
