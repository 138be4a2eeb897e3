// The schemas of values that several of the store's files hold.
import * as v from 'valibot';

/** An inode number is a string where a number could not hold it. */
export const INODE = v.union([v.number(), v.string()]);
export const TIME = v.object({ mtime: v.number(), mtimeNs: v.number() });
