// Scratch repositories, in which the host's git reads or builds on what a sandbox has written. Each
// has a configuration of ours and no hooks, so nothing from the sandbox is run or takes effect.
import { copyFileSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isWindows } from '../base/platform/index.js';
import { encode, raw } from '../base/text/bytes.js';
import { bringsVersion } from '../tree/model.js';
import type { Repository } from './repository.js';

const OBJECT_FILE = /^objects\/([0-9a-f]{2}\/[0-9a-f]{38,62}|pack\/[\w-]+\.(pack|idx))$/;

/** All that a scratch repository takes over from a real one's configuration. */
export interface Format {
  isSha256: boolean;
  isReftable?: boolean;
  /** A partial clone may lack what its remote has promised. */
  isPartial?: boolean;
}

export function formatIn(configuration: Buffer | undefined): Required<Format> {
  const text = configuration?.toString() ?? '';
  return {
    isSha256: /^[ \t]*objectformat\s*=\s*sha256/im.test(text),
    isReftable: /^[ \t]*refstorage\s*=\s*reftable/im.test(text),
    isPartial: /^[ \t]*(promisor|partialclone)\s*=/im.test(text),
  };
}

/** The path for a file, whose directory is then there. */
export function placeBelow(directory: string, name: string): string {
  const path = join(directory, name);
  mkdirSync(raw(dirname(path)), { recursive: true });
  return path;
}

export function writeBelow(directory: string, name: string, content: string | Buffer): string {
  const path = placeBelow(directory, name);
  writeFileSync(raw(path), typeof content === 'string' ? encode(content) : content);
  return path;
}

/** Windows lets few users make a symlink. */
export function linkBelow(directory: string, name: string, file: string): void {
  (isWindows ? copyFileSync : symlinkSync)(raw(file), raw(placeBelow(directory, name)));
}

/** Makes a git directory without refs, which borrows the directory `objects`. */
export function makeScratch(path: string, format: Format, objects: string | undefined): void {
  const lines = ['[core]', 'repositoryformatversion = 1', 'commitGraph = false', 'bare = true'];
  if (format.isPartial) lines.push('[remote "origin"]', 'promisor = true');
  lines.push('[extensions]');
  if (format.isSha256) lines.push('objectformat = sha256');
  if (format.isReftable) lines.push('refstorage = reftable');
  writeBelow(path, 'config', `${lines.join('\n')}\n`);
  writeBelow(path, 'objects/info/alternates', objects === undefined ? '' : `${objects}\n`);
  writeBelow(path, 'HEAD', 'ref: refs/heads/none\n');
  mkdirSync(join(path, 'refs'), { recursive: true });
}

/** The files of objects that the sandbox has written: their names, and where each is. */
export function newObjectsOf(repository: Repository): [name: string, file: string][] {
  return [...repository.changes].flatMap(([name, change]) => {
    const isObject = OBJECT_FILE.test(name) && bringsVersion(change);
    const file = isObject && change.after.type === 'file' && repository.fileOf(name, 'next');
    return file ? [[name, file]] : [];
  });
}
