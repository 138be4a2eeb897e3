// Checks and resolves the options that shape the command's world.
import { spawnSync } from 'node:child_process';
import { lstatSync } from 'node:fs';
import { attempt, WhatifError } from '../../base/errors.js';
import { canonical, canonicalEntry, isRoot, isWithin, isWithinAny } from '../../base/paths.js';
import { type Change, originOf } from '../../changes/model.js';
import { isRootUser } from '../../platform/user.js';
import { raw } from '../../text/bytes.js';
import { quotePath, visible } from '../../text/quote.js';

const refuse = (message: string, hint: string): never => {
  throw new WhatifError('USAGE', message, { hint });
};

/** A symlink is hidden together with what it leads to, which would otherwise stay readable. */
export function resolveHidden(paths: readonly string[], cwd: string): string[] {
  const hidden = paths.flatMap((path) => [canonicalEntry(path, cwd), canonical(path, cwd)]);
  const holder = hidden.find((path) => isWithin(cwd, path));
  if (holder !== undefined)
    refuse(
      `cannot hide ${quotePath(holder)}: the command would run in it`,
      'Hide something below the current directory, or beside it.',
    );
  return hidden;
}

export function resolveShared(
  paths: readonly string[],
  cwd: string,
  closed: readonly string[],
): string[] {
  return [
    ...new Set(
      paths.map((given) => {
        const path = canonical(given, cwd);
        if (!attempt(() => lstatSync(raw(path))))
          refuse(
            `cannot share ${quotePath(given)}: there is no such file`,
            'Create it first, such as with mkdir -p.',
          );
        if (isRoot(path) || path === '/dev' || isWithin(path, '/proc'))
          refuse(
            `cannot share ${quotePath(path)}`,
            'Share only the file, directory or device that the command needs.',
          );
        if (isWithinAny(path, closed))
          refuse(
            `cannot share ${quotePath(path)}: it is hidden, or whatif's own`,
            'Share another path.',
          );
        return path;
      }),
    ),
  ].sort();
}

/** The scan leaves hidden and shared paths out, so an earlier change there would be lost. */
export function checkUnchanged(paths: readonly string[], earlier: readonly Change[]): void {
  const change =
    paths.length > 0 &&
    earlier.find(
      (candidate) => isWithinAny(candidate.path, paths) || isWithinAny(originOf(candidate), paths),
    );
  if (change)
    refuse(
      `cannot hide or share ${quotePath(change.path)}: this sandbox has changed it`,
      'Commit or discard that change first.',
    );
}

export interface Account {
  /** uid, gid and further groups. */
  identity: number[];
  variables: Record<string, string>;
}

export function resolveUser(user: string): Account {
  if (!isRootUser)
    throw new WhatifError('NO_SANDBOX', '--user needs root', {
      hint: 'Run it as: sudo whatif --user ...',
    });
  const ask = (program: string, ...words: string[]): string => {
    const { status, stdout } = spawnSync(program, [...words, '--', user], { encoding: 'utf8' });
    return status === 0 ? stdout.trim() : '';
  };
  const [name = '', , uid, gid, , home = ''] = ask('getent', 'passwd').split(':');
  if (uid !== undefined) {
    const groups = ask('id', '-G').split(' ').filter(Boolean);
    return {
      identity: [Number(uid), ...new Set([gid, ...groups].map(Number))],
      variables: { HOME: home, USER: name, LOGNAME: name },
    };
  }
  const [, id, group = id] =
    /^(\d{1,9})(?::(\d{1,9}))?$/.exec(user) ??
    refuse(`there is no user "${visible(user)}"`, '--user takes a name, a uid, or uid:gid.');
  return { identity: [Number(id), Number(group)], variables: {} };
}
