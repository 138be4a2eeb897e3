// For `whatif doctor`: really tries what the clone backend rests on.
import { chmodSync, mkdirSync, mkdtempSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { reasonOf } from '../../base/errors.js';
import { canonical } from '../../base/paths.js';
import { removeTree } from '../../fs/batch.js';
import { openFence } from '../fence/choose.js';
import type { Protection } from '../fence/fence.js';
import { canReflink } from './reflinks.js';

export type { Protection };

const CONTENT = 'x'.repeat(65_536);

async function tryFence(top: string, outside: string): Promise<Protection> {
  const inside = join(top, 'inside');
  mkdirSync(inside);
  const stdio = ['ignore', 'ignore', 'ignore'] as const;
  const fence = await openFence(stdio);
  const { protection } = fence;
  const broken = (gap: string): Protection => ({
    level: 'none',
    mechanism: protection.mechanism,
    gap,
  });
  try {
    if (protection.level === 'none') return protection;
    const words = [
      '/bin/sh',
      '-c',
      'echo > written || exit; chmod 644 "$0"; echo >> "$0"; exit 0',
      outside,
    ];
    const command = {
      arguments: words,
      fallback: [],
      cwd: inside,
      environment: ['PATH=/usr/bin:/bin'],
      stdio: [...stdio],
      ownSession: false,
    };
    const { exitCode } = await (
      await fence.launch(command, { run: top, writable: [inside], precious: [outside] })
    ).ended;
    if (exitCode !== 0) return broken('a command behind the fence could not write in its clone');
    if (readFileSync(outside, 'latin1') !== CONTENT) return broken('a write got past the fence');
    return protection.level === 'full' && statSync(outside).mode & 0o044
      ? { ...protection, level: 'partial', gap: 'changes of mode are not' }
      : protection;
  } catch (error) {
    return broken(reasonOf(error));
  } finally {
    fence.close();
  }
}

/** `directory` is an existing one on the store's filesystem. A scratch folder is made there, and removed. */
export async function probeClone(
  directory: string,
): Promise<{ reflinks: boolean; fence: Protection }> {
  const top = canonical(mkdtempSync(join(directory, 'whatif-probe-')));
  try {
    const file = join(top, 'file');
    writeFileSync(file, CONTENT);
    chmodSync(file, 0o600);
    return { reflinks: await canReflink(file, top), fence: await tryFence(top, file) };
  } finally {
    await removeTree(top);
  }
}
