// Finds out whether a copy of a file would be a reflink, which shares the original's data.
import { constants, promises, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isMacOS } from '../../../base/platform/index.js';
import { raw } from '../../../base/text/bytes.js';

/**
 * Node has no clonefile(2) on macOS, so a reflink cannot be tried there. `cp -c` makes them within
 * one APFS volume.
 */
async function isOnOneApfsVolume(file: string, directory: string): Promise<boolean> {
  if (statSync(raw(file)).dev !== statSync(raw(directory)).dev) return false;
  const { execa } = await import('execa');
  const { stdout } = await execa('/bin/df', ['-T', 'apfs', directory]);
  // df prints a heading, and then a line only if the filesystem is of that type.
  return stdout.trim().includes('\n');
}

/** Whether `file` can be reflinked into `directory`. Any failure means that it cannot. */
export async function canReflink(file: string | undefined, directory: string): Promise<boolean> {
  if (file === undefined) return false;
  if (isMacOS) return isOnOneApfsVolume(file, directory).catch(() => false);
  const copy = raw(join(directory, 'reflink'));
  try {
    await promises.copyFile(raw(file), copy, constants.COPYFILE_FICLONE_FORCE);
    return true;
  } catch {
    return false;
  } finally {
    rmSync(copy, { force: true });
  }
}
