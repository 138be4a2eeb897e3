// What runs a command in the clone, and keeps its writes there as far as the platform allows.
import type { Disturbance } from '../../base/disturbance.js';
import { perform } from '../../base/fs/batch.js';
import { optional } from '../../base/fs/operations.js';
import type { Bounds, Command, Controls, Running } from '../backend.js';

export interface Protection {
  /** A partial fence stops most writes, but neither tells of them nor keeps the command from a server. */
  level: 'full' | 'partial' | 'none';
  mechanism: string;
  /** What is not stopped, or why there is no fence. */
  gap?: string;
  fix?: string;
}

export interface Fence {
  protection: Protection;
  /** Whether each refusal goes to the command's `onObstacle`. */
  readonly tellsRefusals: boolean;
  /** Whether the command's system calls wait for the helper's guard. */
  readonly isGuarded: boolean;
  /** When the command has ended: the entries that it has left in /tmp and the like. */
  readonly scratch: readonly string[];
  /** When it has ended: what has gone wrong with the fence itself. */
  readonly disturbances: readonly Disturbance[];
  /** Throws if the command could not be started as it is. */
  check?(command: Command): void;
  /** Only one that `isGuarded` can trace. */
  launch(
    command: Command,
    bounds: Bounds,
    trace?: Controls['trace'],
  ): Promise<Omit<Running, 'watched'>>;
  close(): void;
}

export const removeScratch = ({ scratch }: Fence): Promise<void> =>
  perform(scratch.map((path) => optional(['remove', path])));
