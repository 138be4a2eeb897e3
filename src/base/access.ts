// What a command may reach besides files, as a sandbox stores it and as a backend enforces it.

/** A host that a command tried to reach under --allow-host. */
export interface Connection {
  /** The name that the command asked for, or else the address. */
  host: string;
  port: number;
  allowed: boolean;
  /** Set if the name is allowed, and was refused because it leads to this local address. */
  localAddress?: string | undefined;
}

/** The limits of a sandbox's latest run, which the review's shell gets too. */
export interface AccessRecord {
  hideSecrets?: boolean | undefined;
  /** The exceptions to that, as they were given. */
  reveal?: readonly string[] | undefined;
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
  /** Await it before the launch. */
  attach(network: SandboxNetwork): Promise<void>;
  /** Call when the command has ended. Gives notes, once all its connections are on record. */
  finish(): Promise<string[]>;
  /** For --trace: "ADDRESS:PORT", with the name in place of an address that stands in for one. */
  nameOfPeer(peer: string): string;
  close(): void;
}
