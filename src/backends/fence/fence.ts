// What runs a command in the clone, and keeps its writes there as far as the platform allows.
import type { Command, Running } from '../backend.js';

export interface Protection {
  /** A partial fence stops most writes, but neither tells of them nor keeps the command from a server. */
  level: 'full' | 'partial' | 'none';
  mechanism: string;
  /** What is not stopped, or why there is no fence. */
  gap?: string;
  fix?: string;
}

export interface OpenPort {
  port: number | '*';
  /** Only on this machine. */
  isLocal: boolean;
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
  /** For a fence that cannot ask whatif: the ports of the shared peers and the proxies. */
  openPorts?: readonly OpenPort[] | undefined;
  /** The command runs beside the sandbox's own. */
  isJoined?: true;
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
