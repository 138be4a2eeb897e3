// Picks the strongest fence that this machine has.
import { findHelper, rebuildAdvice } from '../../base/helper/locate.js';
import { isMacOS, platform } from '../../base/platform/index.js';
import type { Descriptor } from '../backend.js';
import type { Fence, Protection } from './fence.js';
import { Landlock } from './landlock.js';

/** Why there is no fence, where that is not the kernel's doing. */
export function unfencedOn(platform: NodeJS.Platform): Protection {
  const none = { level: 'none', mechanism: 'none' } as const;
  if (platform === 'win32') return { ...none, gap: 'whatif has no fence on Windows' };
  if (platform !== 'linux') return { ...none, gap: `whatif has no fence on ${platform}` };
  return {
    ...none,
    gap: "the fence needs whatif's helper, which is missing or cannot run",
    fix: rebuildAdvice(),
  };
}

/** The best that this machine allows, for a command with these descriptors. */
export async function openFence(stdio: readonly Descriptor[]): Promise<Fence> {
  const helper = findHelper();
  const landlock = helper && (await Landlock.open(helper, stdio));
  if (landlock) return landlock;
  const { PlainFence } = await import('./plain.js');
  if (!isMacOS) return new PlainFence(unfencedOn(platform));
  const { trySeatbelt, Seatbelt } = await import('./seatbelt.js');
  const protection = await trySeatbelt();
  return protection.level === 'none' ? new PlainFence(protection) : new Seatbelt(protection);
}
