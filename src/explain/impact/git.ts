// Asks the host's git what it has. Only with commands that list: `git status` and its like would
// run the repository's filters and file monitor, which a command with a shared directory could
// have written.
import { forEachYielding } from '../../base/progress.js';
import { runGit } from '../../git/run.js';

export interface StagedFile {
  id: string;
  /**
   * The file's ctime and mtime when git last found it to have that content, as "s:ns s:ns", and its
   * size.
   */
  times: string;
  size: number;
}

const git = (root: string, words: readonly string[]): Promise<string> =>
  runGit(['-C', root, ...words]);

/**
 * By path in the repository. Should the form of --debug ever change, the times are missing, and
 * files get hashed.
 */
export async function readIndex(root: string): Promise<Map<string, StagedFile>> {
  const entry =
    /\d{6} (\w+) \d\t([^\0]*)\0(?: {2}ctime: (\S+)\n {2}mtime: (\S+)\n.*\n.*\n {2}size: (\d+))?/g;
  const index = new Map<string, StagedFile>();
  await forEachYielding(
    (await git(root, ['ls-files', '--stage', '--debug', '-z'])).matchAll(entry),
    ([, id = '', path = '', ctime, mtime, size]) => {
      index.set(path, { id, times: `${ctime} ${mtime}`, size: Number(size) });
    },
  );
  return index;
}

/** The id of each file in the latest commit. Empty before the first. */
export async function readHead(root: string): Promise<Map<string, string>> {
  const head = new Map<string, string>();
  const text = await git(root, ['ls-tree', '-r', '-z', 'HEAD']).catch(() => '');
  await forEachYielding(text.matchAll(/\d{6} \w+ (\w+)\t([^\0]*)\0/g), ([, id = '', path = '']) =>
    head.set(path, id),
  );
  return head;
}

/** A directory that is ignored as a whole stands for all in it, with a slash at its end. */
export async function readIgnored(root: string): Promise<Set<string>> {
  const words = ['ls-files', '--others', '--ignored', '--exclude-standard', '--directory', '-z'];
  return new Set((await git(root, words)).split('\0'));
}
