// Collects the limits of the sandbox that a command meets, and has each one explained. The code for
// that is loaded only when the first is met.
import type { Job } from '../../backends/backend.js';
import type { Prepared } from '../../backends/interface.js';
import type { Explainer } from './explainer.js';
import type { Explained } from './model.js';

/** Call before the backend prepares the job. Call the result when the command has ended. */
export function followObstacles(job: Job): (prepared: Prepared) => Promise<Explained> {
  let explainer: Promise<Explainer> | undefined;
  job.command.onObstacle = (obstacle, reply): void => {
    explainer ??= import('./explainer.js').then(({ Explainer }) => new Explainer(job));
    void explainer.then((loaded) => loaded.add(obstacle, reply));
  };
  return async (prepared) =>
    (await explainer)?.finish(prepared) ?? { notes: [], disturbances: [], connections: [] };
}
