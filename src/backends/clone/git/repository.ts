// A git worktree or submodule has its repository elsewhere, and a `.git` file that points to it.
// For `git commit` to work, that repository is cloned too, and the pointers lead into the clones.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../../base/errors.js';
import { canonical, childOf } from '../../../base/paths.js';
import { mayRead } from '../../../base/platform/user.js';
import { decode, raw } from '../../../base/text/bytes.js';
import type { CloneManifest } from '../manifest.js';

const LONGEST_POINTER = 8192;

/** The one line of a small file. Undefined if there is no such file. */
function readLine(file: string): string | undefined {
  const stats = attempt(() => statSync(raw(file)));
  if (!stats?.isFile() || stats.size > LONGEST_POINTER) return undefined;
  return attempt(() => decode(readFileSync(raw(file))).replace(/[\r\n]+$/, ''));
}

/** Where objects and refs are, if `scope` has a `.git` file: see gitrepository-layout(5). */
export function findLinkedRepository(scope: string): string | undefined {
  const pointer = /^gitdir: (.+)$/s.exec(readLine(join(scope, '.git')) ?? '')?.[1];
  if (pointer === undefined) return undefined;
  const own = canonical(pointer, scope);
  const common = canonical(readLine(join(own, 'commondir')) ?? '.', own);
  const isRepository = ['HEAD', 'objects', 'refs'].every((name) =>
    existsSync(raw(join(common, name))),
  );
  return isRepository && mayRead(common) ? common : undefined;
}

/** The files that join worktrees and repositories: `.git`, and `gitdir` for the way back. */
export function findGitPointers(manifest: CloneManifest): string[] {
  const pointers: string[] = [];
  for (const { entry, path } of manifest.copies.directories()) {
    const names = entry.children?.has('commondir') ? ['.git', 'gitdir'] : ['.git'];
    for (const name of names) {
      const copied = entry.children?.get(name)?.stat;
      if (copied?.type === 'file' && copied.size <= LONGEST_POINTER)
        pointers.push(childOf(path, name));
    }
  }
  return pointers;
}
