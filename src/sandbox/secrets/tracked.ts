// --hide-secrets and git. A hidden file that git tracks would look deleted, and `git commit -a`
// would record that. Hiding it would gain nothing either, since `git show` prints it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, WhatifError } from '../../base/errors.js';
import { addTo } from '../../base/lists.js';
import { repositoryFinder } from '../../base/fs/project.js';
import { canonical, isWithin, parentOf, tailOf, withSlashes } from '../../base/paths.js';
import { decode, raw } from '../../base/text/bytes.js';
import { quotePath, shellWord } from '../../base/text/quote.js';
import { holdsLogin, holdsLoginForm } from '../../base/secrets/redact.js';
import { PRIVATE_KEY } from '../../base/secrets/known.js';
import { type GitIndex, type IndexEntry, parseIndex, sharedIndexOf } from '../../git/index-file.js';
import { indexPathOf } from '../../git/layout.js';
import { LARGEST_SECRET_FILE, readSmallFile } from '../../base/secrets/logins.js';

/** The flags assume-unchanged and skip-worktree. With either, git does not miss the file. */
const NOT_LOOKED_AT = 0x4000_8000;

function readIndex(file: string): GitIndex | undefined {
  const bytes = attempt(() => readFileSync(raw(file)));
  return bytes && parseIndex(bytes);
}

function indexEntries(workTree: string): IndexEntry[] {
  const file = indexPathOf(workTree);
  const index = readIndex(file);
  if (!index) return [];
  const name = sharedIndexOf(index);
  const shared = name && readIndex(join(parentOf(file), name));
  return [...(shared ? shared.entries : []), ...index.entries];
}

/** Whether the file has a secret that git's version of it has not. */
async function hasOwnSecret(path: string, id: string): Promise<boolean> {
  // Of a symlink, git has only the target's name.
  const bytes = canonical(path) === path ? readSmallFile(path) : undefined;
  if (!bytes) return false;
  const { blobId } = await import('../../git/blob.js');
  if (blobId(bytes) === id) return false;
  const { readBlob } = await import('../../git/tracked.js');
  const linesOf = (content: Buffer): string[] => decode(content).split(/\r?\n/);
  const known = new Set(linesOf((await readBlob(path, id, LARGEST_SECRET_FILE)) ?? Buffer.of()));
  return linesOf(bytes).some(
    (line) => !known.has(line) && (holdsLogin(line) || PRIVATE_KEY.test(line)),
  );
}

function refuse(path: string): never {
  const shown = quotePath(shellWord(path));
  throw new WhatifError(
    'USAGE',
    `--hide-secrets cannot hide ${shown}: it has a secret that is not in git, and git would take the hidden file for deleted`,
    {
      hint: `Have git pass over it with "git update-index --skip-worktree ${shown}", or let the command read it with --reveal ${shown}`,
    },
  );
}

/**
 * The files at or below `secrets` that must stay in sight: those that git would miss in the work
 * tree around `cwd`, or in one inside that. Throws if that would give a secret away.
 */
export async function leftForGit(secrets: readonly string[], cwd: string): Promise<string[]> {
  const workTreeOf = repositoryFinder();
  const around = workTreeOf(cwd) ?? cwd;
  const byWorkTree = new Map<string, string[]>();
  for (const path of secrets) {
    const top = workTreeOf(parentOf(path));
    if (top !== undefined && isWithin(top, around))
      addTo(byWorkTree, top, `${withSlashes(tailOf(path, top))}/`);
  }

  const left: string[] = [];
  for (const [top, names] of byWorkTree) {
    for (const { path: name, id, flags } of indexEntries(top)) {
      if (flags & NOT_LOOKED_AT || !names.some((secret) => `${name}/`.startsWith(secret))) continue;
      const path = join(top, name);
      if (await hasOwnSecret(path, id)) refuse(path);
      left.push(path);
    }
  }
  return left;
}

/** As sendemail.smtpPass and github.token. */
const LOGIN_SETTING = /^[ \t]*(smtp)?(pass|password|token)\s*=\s*[^\s!]/im;

/** git's settings cannot be hidden: it would lose the repository's format, or the user's name. */
export function refuseLoginIn(settings: string): void {
  // A helper's shell line names a variable, and does not hold its value.
  const text = decode(readSmallFile(settings) ?? Buffer.of()).replace(/\$\{?\w+\}?/g, '');
  if (!holdsLoginForm(text) && !LOGIN_SETTING.test(text)) return;
  const shown = quotePath(shellWord(settings));
  throw new WhatifError(
    'USAGE',
    `--hide-secrets cannot hide ${shown}: it has a login, and git needs the file`,
    {
      hint: `Move the login to a credential helper (in GitHub Actions: persist-credentials: false), or let the command read it with --reveal ${shown}`,
    },
  );
}
