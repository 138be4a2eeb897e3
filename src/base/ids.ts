// Ids of sandboxes and commits.

/** Eight hex digits. Not from node:crypto, which takes milliseconds to load. */
export const newId = (): string =>
  Math.floor((1 + Math.random()) * 2 ** 32)
    .toString(16)
    .slice(1);
