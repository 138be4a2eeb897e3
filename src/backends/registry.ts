// Every backend, the strongest first. A new one needs its own folder and a row here.
import type { BackendName } from '../base/backend-name.js';
import type { Backend } from './interface.js';

interface Registration {
  /** Where it can work, if not on every system, and what to say on the others. */
  only?: { platform: NodeJS.Platform; otherwise: string };
  /** A backend's code is loaded when it is used. */
  load(): Promise<Backend>;
}

export const BACKENDS: Record<BackendName, Registration> = {
  overlay: {
    only: { platform: 'linux', otherwise: 'overlays need Linux' },
    load: async () => (await import('./overlay/index.js')).overlay,
  },
  clone: {
    load: async () => (await import('./clone/index.js')).clone,
  },
};

export const BACKEND_NAMES = Object.keys(BACKENDS) as BackendName[];

export type BackendChoice = BackendName | 'auto';
export const BACKEND_CHOICES: readonly BackendChoice[] = ['auto', ...BACKEND_NAMES];
