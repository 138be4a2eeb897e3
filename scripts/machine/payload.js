// Makes the guests' second disk, mounted at /opt/whatif: the built package and the test scripts.
import { cpSync, existsSync, mkdirSync, readFileSync, realpathSync } from 'node:fs';
import { basename, join } from 'node:path';
import { root } from '../build/files.js';
import { run, SetupError } from './programs.js';

/** The packages that an install of whatif brings along, less the optional ones. */
function dependencies() {
  const { packages } = JSON.parse(readFileSync(join(root, 'package-lock.json'), 'utf8'));
  return Object.entries(packages)
    .filter(([path, { dev, optional }]) => path !== '' && !dev && !optional)
    .map(([path]) => path);
}

/** `extras` are more files of the host's, for /opt/whatif/extra. Gives the disk's path. */
export function makePayload(scratch, extras) {
  if (!existsSync(join(root, 'dist/helper/linux-x64'))) {
    throw new SetupError('dist/ has no helper for linux-x64. Run "npm run build" first.');
  }
  const tree = join(scratch, 'payload');
  const copy = (from, to) => cpSync(realpathSync(from), join(tree, to), { recursive: true });
  mkdirSync(tree);
  for (const path of ['package.json', 'dist', 'test/machine', ...dependencies()]) {
    copy(join(root, path), path);
  }
  for (const path of extras) copy(path, join('extra', basename(path)));
  run('chmod', ['-R', 'a+rX', tree]);

  const disk = join(scratch, 'payload.img');
  run('mkfs.ext4', ['-q', '-O', '^has_journal', '-d', tree, disk, '1G']);
  return disk;
}
