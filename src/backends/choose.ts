import type { BackendName } from '../store/state.js';
import type { Backend, Job, Prepared } from './backend.js';
import { overlay } from './overlay/index.js';

export type BackendChoice = BackendName | 'auto';

export const loadBackend = (name: BackendName): Promise<Backend> => Promise.resolve({ overlay, clone: overlay }[name]);

export const prepareBackend = (_choice: BackendChoice, job: Job): Promise<Prepared> => overlay.prepare(job);
