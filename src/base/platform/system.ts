// Chooses the implementation of interface.ts for this system.
import { darwin } from './darwin.js';
import { platform } from './index.js';
import { linux } from './linux.js';
import { win32 } from './win32.js';
import type { System } from './interface.js';

/** The other BSDs have the `ps` of macOS, and a `cp` that cannot clone. */
const otherUnix: System = { ...darwin, cpFlags: [['-RpP']], cpMaySkip: () => false };

const SYSTEMS: Partial<Record<NodeJS.Platform, System>> = { linux, darwin, win32 };

export const system: System = SYSTEMS[platform] ?? otherUnix;
