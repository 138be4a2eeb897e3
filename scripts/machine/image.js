// Builds the guests' root disk and kernels, and keeps them in a cache that all checkouts share.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Packages } from './packages.js';
import { run, SetupError } from './programs.js';

/** Each kernel's metapackage, which depends on its current build. */
const KERNELS = {
  6.1: 'linux-image-cloud-amd64',
  6.12: 'linux-image-6.12-cloud-amd64',
};

const PACKAGES = `
  base-files base-passwd bash coreutils dash diffutils dpkg findutils grep gzip libc-bin libstdc++6
  mawk mount sed tar util-linux acl attr git kmod passwd procps strace
  apparmor policycoreutils selinux-policy-default systemd`
  .trim()
  .split(/\s+/);

const RECIPE = fileURLToPath(new URL('make-root.sh', import.meta.url));
const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'whatif-machine');

/** An image is named after what it is made from, so a change to the recipe builds another. */
function imageName() {
  const inputs = [KERNELS, PACKAGES, process.version, readFileSync(RECIPE, 'utf8')];
  return createHash('sha256').update(JSON.stringify(inputs)).digest('hex').slice(0, 12);
}

function build(directory) {
  if (process.getuid() !== 0) {
    throw new SetupError("Building the guests' image needs root, to give its files their owners.");
  }
  mkdirSync(CACHE, { recursive: true });
  const work = mkdtempSync(join(CACHE, 'building-'));
  try {
    const packages = new Packages(join(work, 'apt'));
    packages.update();
    const kernels = Object.entries(KERNELS).map(
      ([version, metapackage]) => `${version}=${packages.downloadKernel(metapackage)}`,
    );
    const files = packages.downloadWithDependencies(PACKAGES);
    run('bash', [RECIPE, work, process.execPath, ...kernels, '--', ...files]);
    // Another checkout may have built the same image meanwhile.
    if (!existsSync(directory)) renameSync(join(work, 'image'), directory);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

/** Gives the directory that holds `root.img` and each `vmlinuz-VERSION`. */
export function ensureImage({ rebuild }) {
  const directory = join(CACHE, imageName());
  if (rebuild) rmSync(directory, { recursive: true, force: true });
  if (existsSync(directory)) return directory;

  console.log(`Building the image in ${directory}`);
  const started = Date.now();
  build(directory);
  console.log(`The image took ${Math.round((Date.now() - started) / 1000)} s`);
  return directory;
}
