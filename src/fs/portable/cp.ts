// The system's cp, for what Node cannot copy: reflinks on macOS, extended attributes, holes, and special files.
import { spawn } from 'node:child_process';
import { platform } from '../../platform/index.js';
import { hasRawBytes } from '../../text/bytes.js';

/** The best first. Each copies a tree with all that it can keep, and follows no symlink. BusyBox has no long options. */
export function cpFlags(platform: NodeJS.Platform): string[][] {
  if (platform === 'win32') return [];
  if (platform === 'darwin') return [['-cRpP']];
  return platform === 'linux' ? [['-a', '--reflink=auto'], ['-a']] : [['-RpP']];
}

function cp(words: readonly string[]): Promise<{ worked: boolean; said: string }> {
  return new Promise((resolve) => {
    let said = '';
    const child = spawn('cp', words, {
      stdio: ['ignore', 'ignore', 'pipe'],
      env: { PATH: '/bin:/usr/bin', LC_ALL: 'C' },
      cwd: '/',
    });
    child.stderr.on('data', (data: Buffer) => (said ||= data.toString()));
    child
      .on('error', () => resolve({ worked: false, said }))
      .on('close', (status) => resolve({ worked: status === 0, said }));
  });
}

const choices = cpFlags(platform);

/** After a failure, a part may have been copied. */
export async function copyWithSystem(sources: readonly string[], target: string): Promise<boolean> {
  const [flags] = choices;
  if (!flags || [...sources, target].some(hasRawBytes)) return false;
  const { worked, said } = await cp([...flags, '--', ...sources, target]);
  if (worked || !/^cp: (unrecognized|invalid|illegal) option/.test(said)) return worked;
  if (choices[0] === flags) choices.shift();
  return copyWithSystem(sources, target);
}
