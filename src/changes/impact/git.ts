// Asks the host's git what it has. Only with commands that list: `git status` and its like would
// run the repository's filters and file monitor, which a command with a shared directory could
// have written.
import { tmpdir } from 'node:os';
import { forEachYielding } from '../../base/progress.js';
import { isWindows } from '../../platform/index.js';
import { decode } from '../../text/bytes.js';

const TIMEOUT_MS = 30_000;
const LARGEST_OUTPUT = 500e6;

export interface IndexEntry {
  id: string;
  /**
   * The file's ctime and mtime when git last found it to have that content, as "s:ns s:ns", and its
   * size.
   */
  times: string;
  size: number;
}

/** Without what would point git at another repository, as inside a hook. */
export const gitEnvironment = (): NodeJS.ProcessEnv =>
  Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !name.startsWith('GIT_') || name.startsWith('GIT_CONFIG'),
    ),
  );

/** Gives git's output. Rejects if git is missing, refuses or hangs. */
export async function runGit(
  words: readonly string[],
  { input = '', timeout = TIMEOUT_MS }: { input?: string | Buffer; timeout?: number } = {},
): Promise<string> {
  const { execa } = await import('execa');
  const { stdout } = await execa('git', ['-c', 'core.fsmonitor=', ...words], {
    // Not from the project: Windows looks for programs in the current directory first.
    cwd: isWindows ? tmpdir() : '/',
    extendEnv: false,
    env: {
      ...gitEnvironment(),
      GIT_OPTIONAL_LOCKS: '0',
      // With no protocol allowed, a partial clone cannot start a fetch.
      GIT_NO_LAZY_FETCH: '1',
      GIT_ALLOW_PROTOCOL: '',
    },
    input,
    stderr: 'ignore',
    encoding: 'buffer',
    stripFinalNewline: false,
    maxBuffer: LARGEST_OUTPUT,
    timeout,
    killSignal: 'SIGKILL',
    // execa's own handlers would end whatif on a signal that whatif handles itself.
    cleanup: false,
  });
  return decode(Buffer.from(stdout.buffer, stdout.byteOffset, stdout.length));
}

const git = (root: string, words: readonly string[]): Promise<string> =>
  runGit(['-C', root, ...words]);

/**
 * By path in the repository. Should the form of --debug ever change, the times are missing, and
 * files get hashed.
 */
export async function readIndex(root: string): Promise<Map<string, IndexEntry>> {
  const entry =
    /\d{6} (\w+) \d\t([^\0]*)\0(?: {2}ctime: (\S+)\n {2}mtime: (\S+)\n.*\n.*\n {2}size: (\d+))?/g;
  const index = new Map<string, IndexEntry>();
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
