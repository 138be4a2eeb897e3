// The library's types for secrets, hosts and profiles. They are part of those in types.ts.

export interface AccessOptions {
  /** The command reaches these hosts and no others. Each is HOST[:PORT], as for --allow-host. */
  allowHost?: readonly string[] | undefined;
  /** Hides the well-known places of credentials, and drops variables named like secrets. */
  hideSecrets?: boolean | undefined;
  /** Paths and names of variables that `hideSecrets` leaves alone. */
  reveal?: readonly string[] | undefined;
  /** Changes that match these globs are committed when the command ends, however it ends. */
  persist?: readonly string[] | undefined;
  /** Changes that match these globs stay in the sandbox: never listed, committed or rewound. */
  private?: readonly string[] | undefined;
  /** A named set of options. Only with it are the configuration files read. */
  profile?: string | undefined;
}

export interface AccessResult {
  /** The hosts that the sandbox's runs have tried to reach, apart from their own servers. */
  connections: { host: string; port: number; allowed: boolean }[];
  /**
   * What the sandbox refused or cut short, and the bare command would have done. With any, the
   * changes may be wrong or half done, whatever `exitCode` says.
   */
  disturbances: { code: string; text: string; path?: string | undefined }[];
  /** What `persist` has committed: absolute paths, and the id for `whatif undo`. */
  persisted?: { id: string | undefined; paths: string[] };
}
