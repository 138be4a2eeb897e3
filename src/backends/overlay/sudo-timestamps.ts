// sudo records in a file that it has been given the password. Under --user that must be no change
// to commit: every later `sudo whatif` writes the host's file, which would be a conflict.
import { realpathSync } from 'node:fs';
import { attempt } from '../../base/errors.js';

/** Those of sudo, sudo-rs and doas, on the distributions that differ. */
const DIRECTORIES = [
  '/run/sudo/ts',
  '/var/db/sudo/ts',
  '/var/lib/sudo/ts',
  '/run/sudo-rs/ts',
  '/run/doas',
];

/** Canonical, and only those that exist. */
export const sudoTimestampDirectories = (): string[] =>
  DIRECTORIES.flatMap((path) => attempt(() => realpathSync.native(path)) ?? []);
