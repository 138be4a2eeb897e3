// The id that git gives a file's content: a hash of "blob SIZE", a NUL, and the bytes.
import crypto, { type Hash } from 'node:crypto';
import type { ProgressMonitor } from '../base/progress.js';
import { readChunks, type Version } from '../tree/version.js';

export type GitHash = 'sha1' | 'sha256';

export const hashOfId = (id: string): GitHash => (id.length === 64 ? 'sha256' : 'sha1');

const SMALL_BLOB_BYTES = 1 << 16;

const blobPrefix = (size: number): string => `blob ${size}\0`;

/** Feed it the content to get the id. */
const blobHash = (size: number, algorithm: GitHash = 'sha1'): Hash =>
  crypto.createHash(algorithm).update(blobPrefix(size));

export function blobId(bytes: Buffer, algorithm: GitHash = 'sha1'): string {
  // For a small file, a Hash object costs more than the hashing. Node has `hash` from 20.12 on.
  if (bytes.length <= SMALL_BLOB_BYTES && typeof crypto.hash === 'function')
    return crypto.hash(algorithm, Buffer.concat([Buffer.from(blobPrefix(bytes.length)), bytes]));
  return blobHash(bytes.length, algorithm).update(bytes).digest('hex');
}

/** For a file that is large, or has holes. */
export async function blobIdOfVersion(
  version: Version,
  algorithm: GitHash,
  monitor: ProgressMonitor,
): Promise<string> {
  const hash = blobHash(version.stat.size, algorithm);
  for await (const chunk of readChunks(version, monitor)) hash.update(chunk);
  return hash.digest('hex');
}
