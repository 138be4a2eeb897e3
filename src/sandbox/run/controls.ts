// Checks and resolves --hide, --share and --user.
import { spawnSync } from 'node:child_process';
import { lstatSync } from 'node:fs';
import { attempt, refuseUsage, WhatifError } from '../../base/errors.js';
import { canonical, canonicalEntry, isRoot, isWithin, isWithinAny } from '../../base/paths.js';
import { View } from '../../base/stream.js';
import { originOf } from '../../tree/model.js';
import { type Changes, indexOf } from '../../tree/stream.js';
import { isRootUser } from '../../base/platform/user.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath, visible } from '../../base/text/quote.js';

/** A symlink is hidden together with what it leads to, which would otherwise stay readable. */
export function resolveHidden(paths: readonly string[], cwd: string): string[] {
  const hidden = paths.flatMap((path) => [canonicalEntry(path, cwd), canonical(path, cwd)]);
  const aroundCwd = hidden.find((path) => isWithin(cwd, path));
  if (aroundCwd !== undefined)
    refuseUsage(
      `cannot hide ${quotePath(aroundCwd)}: the command would run in it`,
      'Hide something below the current directory, or beside it.',
    );
  return [...new Set(hidden)];
}

function resolveOneShared(given: string, cwd: string, forbidden: readonly string[]): string {
  const path = canonical(given, cwd);
  if (!attempt(() => lstatSync(raw(path))))
    refuseUsage(
      `cannot share ${quotePath(given)}: there is no such file`,
      'Create it first, such as with mkdir -p.',
    );
  if (isRoot(path) || path === '/dev' || isWithin(path, '/proc'))
    refuseUsage(
      `cannot share ${quotePath(path)}`,
      'Share only the file, directory or device that the command needs.',
    );
  if (isWithinAny(path, forbidden))
    refuseUsage(
      `cannot share ${quotePath(path)}: it is hidden, or whatif's own`,
      'Share another path.',
    );
  return path;
}

/** Nothing at or below a `forbidden` path can be shared. */
export function resolveShared(
  paths: readonly string[],
  cwd: string,
  forbidden: readonly string[],
): string[] {
  const shared = paths.map((given) => resolveOneShared(given, cwd, forbidden));
  return [...new Set(shared)].sort();
}

/** The scan leaves hidden and shared paths out, so an earlier change there would be lost. */
export function checkUnchanged(paths: readonly string[], earlier: Changes): void {
  if (paths.length === 0) return;
  const affected = View.of(earlier).find(
    (change) => isWithinAny(change.path, paths) || isWithinAny(originOf(change), paths),
  );
  if (affected)
    refuseUsage(
      `cannot hide or share ${quotePath(affected.path)}: this sandbox has changed it`,
      'Commit or discard that change first.',
    );
}

/** A renamed directory shows all that the host has in it, under names that nothing hides. */
export function checkUnmoved(hidden: readonly string[], earlier: Changes): void {
  for (const change of indexOf(earlier)) {
    if (change.kind !== 'renamed') continue;
    const origin = originOf(change);
    const carried = hidden.find((path) => isWithin(path, origin));
    if (carried !== undefined)
      refuseUsage(
        `cannot hide ${quotePath(carried)}: this sandbox has renamed ${quotePath(origin)}, which holds it`,
        'Rewind or discard that change first, or use a new sandbox.',
      );
  }
}

export interface Account {
  /** uid, gid and further groups. */
  identity: number[];
  /** To add to the command's environment. */
  variables: Record<string, string>;
}

/** What a program prints, or undefined if it fails. */
function outputOf(program: string, words: readonly string[]): string | undefined {
  const { status, stdout } = spawnSync(program, words, { encoding: 'utf8' });
  return status === 0 ? stdout.trim() : undefined;
}

/** Through getent, which also knows the users of LDAP and the like. */
function knownAccount(user: string): Account | undefined {
  const entry = outputOf('getent', ['passwd', '--', user]);
  const [name = '', , uid, gid, , home = ''] = entry?.split(':') ?? [];
  if (uid === undefined) return undefined;
  const groups = outputOf('id', ['-G', '--', user])?.match(/\d+/g) ?? [];
  return {
    identity: [Number(uid), ...new Set([gid, ...groups].map(Number))],
    variables: { HOME: home, USER: name, LOGNAME: name },
  };
}

/** For "uid" and "uid:gid". */
function numericAccount(user: string): Account | undefined {
  const match = /^(\d{1,9})(?::(\d{1,9}))?$/.exec(user);
  if (!match) return undefined;
  const [, uid, gid = uid] = match;
  return { identity: [Number(uid), Number(gid)], variables: {} };
}

export function resolveUser(user: string): Account {
  if (!isRootUser)
    throw new WhatifError('NO_SANDBOX', '--user needs root', {
      hint: 'Run it as: sudo whatif --user ...',
    });
  const account = knownAccount(user) ?? numericAccount(user);
  if (!account)
    refuseUsage(`there is no user "${visible(user)}"`, '--user takes a name, a uid, or uid:gid.');
  return account;
}
