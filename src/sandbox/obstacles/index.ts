// Collects the limits of the sandbox that a command meets, and has each one explained. The code for
// that is loaded only when the first is met.
import type { Job, Obstacle } from '../../backends/backend.js';
import type { Explainer } from './explainer.js';

export interface Explained {
  /** For the review. */
  notes: string[];
  /** A program such as sudo that the command called in vain. */
  refusedElevation?: string | undefined;
}

/** Call before the backend prepares the job. Call the result when the command has ended. */
export function followObstacles(job: Job): () => Promise<Explained> {
  let explainer: Promise<Explainer> | undefined;
  job.command.onObstacle = (obstacle: Obstacle): void => {
    explainer ??= import('./explainer.js').then(({ Explainer }) => new Explainer(job));
    void explainer.then((loaded) => loaded.add(obstacle));
  };
  return async () => (await explainer)?.finish() ?? { notes: [] };
}
