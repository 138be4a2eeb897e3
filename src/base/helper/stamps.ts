// Asks the helper for a checksum of each directory's entries: native/files/stamps.c.
import { askOnce } from './spawn.js';

/**
 * For each directory, a sum over the inode numbers and ctimes of its entries. Undefined where it
 * cannot be read. The sums are only a short cut, so if the helper fails, the list is empty.
 */
export async function sumStamps(
  helper: string,
  paths: readonly string[],
): Promise<(number | undefined)[]> {
  const sums = await askOnce(helper, { name: 'stamps', paths }).catch(() => []);
  return sums.map((sum) => (typeof sum === 'number' ? sum : undefined));
}
