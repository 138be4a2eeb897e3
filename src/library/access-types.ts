// The library's types for secrets, hosts and profiles. They are part of those in types.ts.

export interface AccessOptions {
  /** Hides the well-known places of credentials, and drops variables named like secrets. */
  hideSecrets?: boolean | undefined;
  /** Paths and names of variables that `hideSecrets` leaves alone. */
  reveal?: readonly string[] | undefined;
  /** Changes that match these globs are committed when the command ends, however it ends. */
  persist?: readonly string[] | undefined;
}

export interface AccessResult {
  /** What `persist` has committed: absolute paths, and the id for `whatif undo`. */
  persisted?: { id: string | undefined; paths: string[] };
}
