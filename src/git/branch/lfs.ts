// Large files, as git-lfs keeps them: a pointer in the commit, and the content in lfs/objects under
// its SHA-256. This is all that its filter does, and that filter would obey the work tree.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { WhatifError } from '../../base/errors.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { raw } from '../../base/text/bytes.js';
import { bringsVersion, type ChangeSet } from '../../tree/model.js';
import { copyInto, newVersionOf, readChunks, readWhole, type Version } from '../../tree/version.js';
import type { Repository } from '../repository.js';
import type { HostRepository } from './host.js';

const POINTER_START = 'version https://git-lfs.github.com/spec/v1\n';
const LARGEST_POINTER = 1024;

/** The contents that the host is to get. */
export class LargeFiles {
  /** By SHA-256. */
  readonly #contents = new Map<string, Version>();

  /** Starts with those that the sandbox has stored itself. */
  constructor(set: ChangeSet, sandbox: Repository) {
    for (const [name, change] of sandbox.changes) {
      const id = /^lfs\/objects\/\w\w\/\w\w\/([0-9a-f]{64})$/.exec(name)?.[1];
      if (id && bringsVersion(change) && change.after.type === 'file')
        this.#contents.set(id, newVersionOf(set, change));
    }
  }

  /** Gives the pointer for a file of ours. Undefined if it is one already, or empty. */
  async add(copy: Version, monitor: ProgressMonitor): Promise<string | undefined> {
    const { size } = copy.stat;
    if (size === 0 || readWhole(copy, LARGEST_POINTER)?.toString().startsWith(POINTER_START))
      return undefined;
    const hash = createHash('sha256');
    for await (const chunk of readChunks(copy, monitor)) hash.update(chunk);
    const id = hash.digest('hex');
    this.#contents.set(id, copy);
    return `${POINTER_START}oid sha256:${id}\nsize ${size}\n`;
  }

  /** Each is checked against its name, and appears whole or not at all. */
  async bringTo({ common, config }: HostRepository, monitor: ProgressMonitor): Promise<void> {
    const storage = resolve(common, config.get('lfs.storage') ?? 'lfs');
    for (const [id, version] of this.#contents) {
      const path = join(storage, 'objects', id.slice(0, 2), id.slice(2, 4), id);
      if (existsSync(raw(path))) continue;
      mkdirSync(raw(dirname(path)), { recursive: true });
      const draft = join(storage, `whatif-${process.pid}-${id}`);
      const file = await open(raw(draft), 'w');
      try {
        const hash = createHash('sha256');
        for await (const chunk of readChunks(version, monitor)) hash.update(chunk);
        if (hash.digest('hex') !== id)
          throw new WhatifError('FAILED', `the sandbox's LFS object ${id} is damaged`);
        await copyInto(file.fd, version, monitor);
        await file.sync();
        await file.close();
        renameSync(raw(draft), raw(path));
      } finally {
        await file.close();
        rmSync(raw(draft), { force: true });
      }
    }
  }
}
