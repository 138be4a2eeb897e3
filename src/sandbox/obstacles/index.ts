// Collects the limits of the sandbox that a command meets, and has each one explained. The code for
// that is loaded only when the first is met.
import type { Job, Prepared } from '../../backends/backend.js';
import type { Connection } from '../../base/access.js';
import type { Disturbance } from '../../base/disturbance.js';
import type { Explainer } from './explainer.js';

/** A string is a note on something that did the command no harm. */
export type Explanation = Disturbance | string;

export interface Explained {
  notes: string[];
  disturbances: Disturbance[];
  /** Those on the host's network. */
  connections: Connection[];
  /** A program such as sudo that the command called in vain. */
  refusedElevation?: string | undefined;
}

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
