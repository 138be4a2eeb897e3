// Ids of sandboxes and commits.

/** Eight hex digits. Not from node:crypto, which takes milliseconds to load. */
export const newId = (): string =>
  Math.floor((1 + Math.random()) * 2 ** 32)
    .toString(16)
    .slice(1);

export const isId = (text: string): boolean => /^[0-9a-f]{8}$/.test(text);

/** Eight hex digits that stand for a text: a 32-bit FNV-1a hash, since node:crypto is slow to load. */
export function shortHash(text: string): string {
  let hash = 0x811c9dc5;
  for (const byte of Buffer.from(text)) hash = Math.imul(hash ^ byte, 0x01000193);
  return (hash >>> 0).toString(16).padStart(8, '0');
}
