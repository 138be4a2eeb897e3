// The library's types for secrets, hosts and profiles. They are part of those in types.ts.

export type AccessOptions = Record<never, never>;

export type AccessResult = Record<never, never>;
