// Runs the host's git, so that it fetches nothing and looks only at the repository that is named.
import { tmpdir } from 'node:os';
import type { Readable } from 'node:stream';
import { isWindows } from '../base/platform/index.js';
import { decode } from '../base/text/bytes.js';

const TIMEOUT_MS = 30_000;
const LARGEST_OUTPUT = 500e6;

/** Without what would point git at another repository, as inside a hook. */
export const gitEnvironment = (): NodeJS.ProcessEnv =>
  Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !name.startsWith('GIT_') || name.startsWith('GIT_CONFIG'),
    ),
  );

export interface GitOptions {
  input?: string | Buffer | Readable;
  /** 0 for none. */
  timeout?: number;
  signal?: AbortSignal | undefined;
  /** Variables to set, or with undefined to take away. */
  env?: NodeJS.ProcessEnv;
  /** The most bytes of output. */
  limit?: number;
}

/** Gives git's output. Rejects if git is missing, refuses, hangs or prints too much. */
export async function runGitForBytes(
  words: readonly string[],
  options: GitOptions = {},
): Promise<Buffer> {
  const { input = '', timeout = TIMEOUT_MS, limit = LARGEST_OUTPUT } = options;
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
      ...options.env,
    },
    input,
    cancelSignal: options.signal,
    encoding: 'buffer',
    stripFinalNewline: false,
    maxBuffer: limit,
    timeout,
    killSignal: 'SIGKILL',
    // execa's own handlers would end whatif on a signal that whatif handles itself.
    cleanup: false,
  });
  return Buffer.from(stdout.buffer, stdout.byteOffset, stdout.length);
}

/** The same, for output that is text. */
export const runGit = async (words: readonly string[], options?: GitOptions): Promise<string> =>
  decode(await runGitForBytes(words, options));
