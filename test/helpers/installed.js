// Makes a fixture look as if whatif were installed in it.
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { checkout, command } from './users.js';

/** Puts the command on the fixture's PATH, and the library where its project's modules find it. */
export function install(f) {
  const modules = join(f.top, 'node_modules');
  mkdirSync(join(modules, '.bin'), { recursive: true });
  symlinkSync(checkout, join(modules, 'whatif'));
  symlinkSync(command, join(modules, '.bin/whatif'));
  f.env.PATH = `${join(modules, '.bin')}:${f.env.PATH}`;
}
