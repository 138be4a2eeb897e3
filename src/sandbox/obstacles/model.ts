// What comes of the limits of the sandbox that a command has met.
import type { Connection } from '../../base/access.js';
import type { Disturbance } from '../../base/disturbance.js';

/** A server that the command only tried. One note names them all. */
export interface Unneeded {
  server: string;
}

/** A string is a note on something that did the command no harm. */
export type Explanation = Disturbance | string | Unneeded;

export interface Explained {
  notes: string[];
  disturbances: Disturbance[];
  /** Those on the host's network. */
  connections: Connection[];
  /** A program such as sudo that the command called in vain. */
  refusedElevation?: string | undefined;
}
