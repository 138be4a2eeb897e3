// dist/starter.cjs: runs one command on Windows when it is told to, and says how that ended.
// See start.ts. execa finds the program by PATHEXT or its #! line, and quotes for a batch file.
import { spawnSync } from 'node:child_process';
import { win32 } from 'node:path';
import { codeOf, reasonOf } from '../../../base/errors.js';

export interface StarterRequest {
  /** The program and its arguments. */
  words: string[];
  variables: Record<string, string>;
  stdio: (number | 'ignore')[];
}

export type StartResult = { exitCode: number } | { code: string; reason: string };

const failureOf = (error: unknown): StartResult => ({
  code: codeOf(error) ?? '',
  reason: reasonOf(error),
});

/** Not through execa, which adds /q: that would take the prompt from an interactive cmd.exe. */
function runCmd(program: string, words: string[], request: StarterRequest): StartResult {
  // With /s, cmd.exe takes the outer quotes off a shell line, and leaves the rest as it was typed.
  const isShellLine = words.length === 4 && words.slice(0, 3).join(' ') === '/d /s /c';
  const given = isShellLine ? [...words.slice(0, 3), `"${words[3]}"`] : words;
  const { status, error } = spawnSync(program, given, {
    argv0: isShellLine && program.includes(' ') ? `"${program}"` : program,
    env: request.variables,
    stdio: request.stdio,
    windowsVerbatimArguments: isShellLine,
  });
  return status === null ? failureOf(error) : { exitCode: status };
}

async function run(request: StarterRequest): Promise<StartResult> {
  const [program = '', ...words] = request.words;
  if (/^cmd(\.exe)?$/i.test(win32.basename(program))) return runCmd(program, words, request);
  const { execaSync } = await import('execa');
  const result = execaSync(program, words, {
    env: request.variables,
    extendEnv: false,
    // execa's types know only the first three descriptors by number.
    stdio: request.stdio as [0, 1, 2],
    windowsHide: false,
    reject: false,
  });
  return result.exitCode === undefined ? failureOf(result.cause) : { exitCode: result.exitCode };
}

// Ctrl-C and Ctrl-Break are the command's to act on.
process.on('SIGINT', () => {});
process.on('SIGBREAK', () => {});

process.once('message', (request: StarterRequest) => {
  void run(request)
    .catch(failureOf)
    .then((result) => process.send?.(result, () => process.exit()));
});
