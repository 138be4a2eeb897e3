// Makes a real pipe for a command's stdin or output. What Node calls a pipe is a socket, and on
// Linux a program cannot open /dev/stdin if that is a socket. A named pipe is no help: opening it
// blocks once the writer has gone. Node has no pipe(2), so a shell makes one, to be opened in /proc.
import { spawn } from 'node:child_process';
import { constants, fchmodSync, openSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { isLinux } from '../base/platform/index.js';

export interface Pipe {
  readEnd: number;
  writeEnd: number;
}

/**
 * The right side of the pipeline keeps the pipe as descriptor 4, prints its own directory in /proc,
 * and waits until the shell's stdin is closed.
 */
const HOLD_A_PIPE = 'exec 3<&0; : | { exec 4<&0; cd -P /proc/self && pwd -P && read -r line <&3; }';

/** Undefined where there is no need for one, or no /bin/sh or /proc to make it with. */
export async function openPipe(): Promise<Pipe | undefined> {
  if (!isLinux) return undefined;
  const shell = spawn('/bin/sh', ['-c', HOLD_A_PIPE], {
    stdio: ['pipe', 'pipe', 'ignore'],
    cwd: '/',
    env: {},
  });
  try {
    const processDirectory = await new Promise<string | undefined>((resolve) => {
      createInterface(shell.stdout).once('line', resolve);
      shell.once('error', () => resolve(undefined));
      shell.once('close', () => resolve(undefined));
    });
    if (processDirectory === undefined) return undefined;
    const readEnd = openSync(`${processDirectory}/fd/4`, constants.O_RDONLY);
    const writeEnd = openSync(`${processDirectory}/fd/4`, constants.O_WRONLY);
    // Under --user, another user opens it.
    fchmodSync(readEnd, 0o666);
    return { readEnd, writeEnd };
  } finally {
    shell.stdin.destroy();
  }
}
