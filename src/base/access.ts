// What a command may reach besides files, as a sandbox stores it and as a backend enforces it.
import type { Disturbance } from './disturbance.js';

/** A host that a command tried to reach. */
export interface Connection {
  /** The name that the command asked for, or else the address. */
  host: string;
  port: number;
  allowed: boolean;
  /** Set if the name is allowed, and was refused because it leads to this local address. */
  localAddress?: string | undefined;
  /** It was on the host's network, and not judged by --allow-host. */
  byDefault?: true | undefined;
}

/** The limits of a sandbox's latest run, which later runs get too. */
export interface AccessRecord {
  hideSecrets?: boolean | undefined;
  /** The exceptions to that, as they were given. */
  reveal?: readonly string[] | undefined;
  /** The paths that any run so far has revealed. */
  everRevealed?: readonly string[] | undefined;
  allowHost?: readonly string[] | undefined;
  /** From every run so far. */
  connections?: readonly Connection[] | undefined;
}

/** A sandbox's network namespace, which has nothing but loopback. */
export interface SandboxNetwork {
  helper: string;
  /** A process in it. */
  pid: number;
  hasUserNamespace: boolean;
  /** Ends the command. */
  stop: () => void;
}

/** The only way out of such a namespace. */
export interface Gateway {
  readonly connections: Connection[];
  /** Await it before the launch. */
  attach(network: SandboxNetwork): Promise<void>;
  /** Lets one more peer through, one call at a time. It is a value of --share. */
  allow(peer: string): Promise<void>;
  /** Call when the command has ended. Resolves once all its connections are on record. */
  finish(): Promise<{ notes: string[]; disturbances: Disturbance[] }>;
  /** For --trace: "ADDRESS:PORT", with the name in place of an address that stands in for one. */
  nameOfPeer(peer: string): string;
  close(): void;
}

/** Whether a value of --share is HOST:PORT. A path of that spelling is written ./a:1. */
export const isPeer = (value: string): boolean => /^(\[[^\]]*\]|[^/\\:]+):(\d+|\*)$/.test(value);

/** The value of --share that lets every peer through. */
export const ALL_PEERS = '*:*';
