// What runs a command in the clone, and keeps its writes there as far as the platform allows.
import type { Bounds, Command, Running } from '../backend.js';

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
  /** Throws if the command could not be started as it is. */
  check?(command: Command): void;
  launch(command: Command, bounds: Bounds): Promise<Omit<Running, 'watched'>>;
  close(): void;
}
