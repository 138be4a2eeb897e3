// Turns what a repository is to hold into ordinary changes, which rest on the host's present files.
import { chmodSync, chownSync, copyFileSync, mkdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { statAll, walk } from '../../base/fs/batch.js';
import { isDirectory, type Stat } from '../../base/fs/stat.js';
import { ancestorsOf, isBelow } from '../../base/paths.js';
import { isRootUser } from '../../base/platform/user.js';
import { raw } from '../../base/text/bytes.js';
import { writeBelow } from '../../git/scratch.js';
import { changeBetween } from '../../tree/algebra.js';
import type { Change } from '../../tree/model.js';
import { onHost, tryToRead } from '../../tree/version.js';
import type { Conflict } from '../model.js';

export interface Wanted {
  /** Undefined if the file is to go. */
  content: string | Buffer | { file: string } | undefined;
  /** What the host's file held when this was worked out. */
  seen?: Buffer | undefined;
  /** In seconds. */
  mtime?: number;
}

export class Draft {
  /** By path. */
  readonly wanted = new Map<string, Wanted>();
  /** Changes that stay as they are, and are checked against the host like any other. */
  readonly kept = new Map<string, Change>();
  /** Files that the host changed even while they were being merged. */
  readonly conflicts: Conflict[] = [];

  /** New versions are written to `scratch`. */
  constructor(
    private readonly repository: string,
    private readonly scratch: string,
  ) {}

  #wayTo = (path: string): string[] =>
    [...ancestorsOf(path)].filter((each) => isBelow(each, this.repository));

  async finish(): Promise<Change[]> {
    const paths = [...this.wanted.keys(), ...this.kept.keys()];
    const head = join(this.repository, 'HEAD');
    const host = await statAll(
      new Set([this.repository, head, ...paths, ...paths.flatMap(this.#wayTo)]),
    );
    const [top, model] = [host.get(this.repository), host.get(head)];
    if (!top || !model) throw new Error('it is gone');

    const changes = new Map(this.kept);
    const sources = new Map<string, string>();
    const inTheWay: string[] = [];
    for (const [path, wanted] of this.wanted) {
      const now = host.get(path);
      const file = now?.type === 'file' ? now : undefined;
      if (file && !(wanted.seen && tryToRead(onHost(path, file))?.equals(wanted.seen)))
        this.conflicts.push({ path, cause: { code: 'changed-during-commit' } });
      if (wanted.content !== undefined) {
        sources.set(path, this.#write(String(sources.size), wanted, file ?? model));
        if (isDirectory(now)) inTheWay.push(path);
      } else if (file) changes.set(path, { path, kind: 'deleted', before: file });
    }
    // git leaves the directories of deleted refs behind, and a ref may take the place of one.
    await walk(inTheWay, {}, ({ path, depth, stat }) => {
      if (depth > 0) changes.set(path, { path, kind: 'deleted', before: stat });
    });

    const arriving = [
      ...sources.keys(),
      ...[...this.kept.values()].filter(({ after }) => after).map(({ path }) => path),
    ];
    for (const path of new Set(arriving.flatMap(this.#wayTo))) {
      const now = host.get(path);
      if (isDirectory(now) || changes.get(path)?.after) continue;
      if (now && !changes.has(path)) throw new Error(`${path} is not a directory`);
      const source = join(this.scratch, String(sources.size));
      mkdirSync(raw(source), { recursive: true });
      sources.set(path, makeLike(source, top, top.mode));
    }
    const made = await statAll(sources.values());
    for (const [path, source] of sources) {
      const change = changeBetween(path, host.get(path), made.get(source));
      if (change) changes.set(path, { ...change, source });
    }
    return [...changes.values()];
  }

  #write(name: string, { content = '', mtime }: Wanted, like: Stat): string {
    const isObject = typeof content === 'object' && 'file' in content;
    const path = writeBelow(this.scratch, name, isObject ? '' : content);
    if (isObject) copyFileSync(raw(content.file), raw(path));
    if (mtime !== undefined) utimesSync(raw(path), mtime, mtime);
    return makeLike(path, like, isObject ? like.mode & 0o444 : like.mode);
  }
}

function makeLike(path: string, { uid, gid }: Stat, mode: number): string {
  const mayGiveGroup = isRootUser || process.getgroups?.().includes(gid);
  if (mayGiveGroup) chownSync(raw(path), isRootUser ? uid : -1, gid);
  chmodSync(raw(path), mode);
  return path;
}
