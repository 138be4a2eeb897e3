// Downloads Debian packages for the guests, from the sources in this machine's apt configuration.
// apt works in a directory of its own, so the host's lists and packages stay as they are.
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run, SetupError } from './programs.js';

export class Packages {
  #directory;

  constructor(directory) {
    this.#directory = directory;
    for (const name of ['lists/partial', 'archives/partial', 'kernels']) {
      mkdirSync(join(directory, name), { recursive: true });
    }
    // With an empty status, apt takes nothing for installed and fetches every dependency.
    writeFileSync(join(directory, 'status'), '');
  }

  #apt(program, words, options) {
    const settings = [
      `Dir::State::lists=${join(this.#directory, 'lists')}`,
      `Dir::State::status=${join(this.#directory, 'status')}`,
      `Dir::Cache=${this.#directory}`,
      'Dir::Cache::pkgcache=pkgcache.bin',
      'Acquire::GzipIndexes=false',
      'Acquire::Languages=none',
      'Acquire::Retries=3',
      'APT::Architecture=amd64',
      'APT::Install-Recommends=false',
      'APT::Sandbox::User=root',
      'Debug::NoLocking=true',
    ];
    return run(program, [...settings.flatMap((setting) => ['-o', setting]), ...words], {
      env: { ...process.env, LC_ALL: 'C' },
      ...options,
    });
  }

  /** A source that does not answer matters only if a package turns out to be missing. */
  update() {
    try {
      this.#apt('apt-get', ['update', '-qq']);
    } catch (error) {
      if (!(error instanceof SetupError)) throw error;
      console.warn('Some of the package sources did not answer. Going on with the others.');
    }
  }

  /** Gives the .deb files of the packages and of all that they depend on. */
  downloadWithDependencies(names) {
    this.#apt('apt-get', ['install', '--download-only', '--yes', '-qq', ...names]);
    return this.#filesIn('archives');
  }

  /** Gives the .deb file of the kernel that a metapackage stands for today. */
  downloadKernel(metapackage) {
    const known = this.#apt('apt-cache', ['pkgnames', metapackage]).split('\n');
    if (!known.includes(metapackage)) {
      throw new SetupError(
        `apt does not know ${metapackage}. The guests are built from Debian 12 and its security ` +
          'updates: run this on such a machine, or in a debian:12 container.',
      );
    }
    const [, name] = /Depends: (linux-image-\S+)/.exec(
      this.#apt('apt-cache', ['depends', metapackage]),
    );
    this.#apt('apt-get', ['download', '-qq', name], { cwd: join(this.#directory, 'kernels') });
    return this.#filesIn('kernels').find((file) => file.includes(`/${name}_`));
  }

  #filesIn(name) {
    const directory = join(this.#directory, name);
    return readdirSync(directory)
      .filter((file) => file.endsWith('.deb'))
      .map((file) => join(directory, file));
  }
}
