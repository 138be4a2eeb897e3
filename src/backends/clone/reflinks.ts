// Whether a copy would share its data with the original.
import { execFile } from 'node:child_process';
import { constants, promises, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { isMacOS } from '../../platform/index.js';
import { raw } from '../../text/bytes.js';

/** Node has no clonefile on macOS, and `cp -c` falls back without a word. It clones within one APFS volume. */
async function isOnOneApfs(file: string, directory: string): Promise<boolean> {
  if (statSync(raw(file)).dev !== statSync(raw(directory)).dev) return false;
  const { stdout } = await promisify(execFile)('/bin/df', ['-T', 'apfs', directory]);
  return stdout.trim().includes('\n');
}

export async function canReflink(file: string | undefined, directory: string): Promise<boolean> {
  if (file === undefined) return false;
  if (isMacOS) return isOnOneApfs(file, directory).catch(() => false);
  const copy = raw(join(directory, 'reflink'));
  const worked = await promises.copyFile(raw(file), copy, constants.COPYFILE_FICLONE_FORCE).then(
    () => true,
    () => false,
  );
  rmSync(copy, { force: true });
  return worked;
}
