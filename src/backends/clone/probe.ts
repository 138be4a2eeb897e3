// Really tries what the clone backend rests on: whether the fence holds, and whether there are
// reflinks. `whatif doctor` reports the result.
import { chmodSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { reasonOf } from '../../base/errors.js';
import { canonical } from '../../base/paths.js';
import { removeTree } from '../../base/fs/batch.js';
import type { Command, Descriptor } from '../backend.js';
import { openFence } from '../fence/choose.js';
import type { Fence, Protection } from '../fence/fence.js';
import { canReflink } from './copy/limits.js';

// Large enough not to be kept in the inode, where no reflink could be made of it.
const CONTENT = 'x'.repeat(65_536);
const NO_STDIO: Descriptor[] = ['ignore', 'ignore', 'ignore'];
// Writes where it may, and then tries to change the mode and content of the file "$0".
const SCRIPT = 'echo > written || exit; chmod 644 "$0"; echo >> "$0"; exit 0';

const notWorking = ({ mechanism }: Protection, gap: string): Protection => ({
  level: 'none',
  mechanism,
  gap,
});

/** The protection that a fence really gives to the file `outside`, whose mode is 600. */
async function tryFence(fence: Fence, scratch: string, outside: string): Promise<Protection> {
  const { protection } = fence;
  if (protection.level === 'none') return protection;
  const inside = join(scratch, 'inside');
  mkdirSync(inside);
  const command: Command = {
    arguments: ['/bin/sh', '-c', SCRIPT, outside],
    fallback: [],
    cwd: inside,
    environment: ['PATH=/usr/bin:/bin'],
    stdio: NO_STDIO,
    ownSession: false,
  };
  const bounds = { run: scratch, writable: [inside], precious: [outside] };
  const running = await fence.launch(command, bounds);
  const { exitCode } = await running.ended;

  if (exitCode !== 0)
    return notWorking(protection, 'a command behind the fence could not write in its clone');
  if (readFileSync(outside, 'latin1') !== CONTENT)
    return notWorking(protection, 'a write got past the fence');
  const modeChanged = (statSync(outside).mode & 0o044) !== 0;
  if (protection.level === 'full' && modeChanged)
    return { ...protection, level: 'partial', gap: 'changes of mode are not' };
  return protection;
}

async function probeFence(scratch: string, outside: string): Promise<Protection> {
  const fence = await openFence(NO_STDIO);
  try {
    return await tryFence(fence, scratch, outside);
  } catch (error) {
    return notWorking(fence.protection, reasonOf(error));
  } finally {
    fence.close();
  }
}

/** `directory` is an existing one on the store's filesystem. A scratch folder is made there. */
export async function probeClone(
  directory: string,
): Promise<{ reflinks: boolean; fence: Protection }> {
  const { default: tmp } = await import('tmp');
  const { name } = tmp.dirSync({ tmpdir: directory, prefix: 'whatif-probe', keep: true });
  const scratch = canonical(name);
  try {
    const file = join(scratch, 'file');
    writeFileSync(file, CONTENT);
    chmodSync(file, 0o600);
    return { reflinks: await canReflink(file, scratch), fence: await probeFence(scratch, file) };
  } finally {
    await removeTree(scratch);
  }
}
