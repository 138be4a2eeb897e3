// What runs a command in the clone, and keeps its writes there as far as the platform allows.
import type { Command, Running } from '../backend.js';

export interface Protection {
  level: 'full' | 'partial' | 'none';
  mechanism: string;
  /** What is not stopped, or why there is no fence. */
  gap?: string;
  fix?: string;
}

/** All paths are canonical, and stand for all that is below them. */
export interface Bounds {
  /** The run's directory. */
  run: string;
  writable: string[];
  /** What must stay closed even if it lies in a place that commands are usually allowed. */
  precious: string[];
  /** Where no file may be read, unless it is `writable`. Names can still be listed. */
  unreadable?: string[];
}

export interface Fence {
  protection: Protection;
  /** Paths at which a write was refused. Undefined where the fence does not tell. */
  refused: ReadonlySet<string> | undefined;
  /** Throws if the command could not be started as it is. */
  check?(command: Command): void;
  launch(command: Command, bounds: Bounds): Promise<Omit<Running, 'watched'>>;
  close(): void;
}
