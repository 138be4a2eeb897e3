// Finds the secrets that a command could repeat: in its variables, its arguments and secret files.
import { existsSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { entriesOf } from '../../base/fs/names.js';
import { withSlashes } from '../../base/paths.js';
import { lookUp } from '../../base/platform/own-process.js';
import { decode, raw } from '../../base/text/bytes.js';
import { secretFileTest } from '../../base/secrets/redact.js';
import {
  AGENT_PLACES,
  CREDENTIAL_NAMES,
  CREDENTIAL_PLACES,
  SECRET_WORDS,
} from '../../base/secrets/known.js';
import { readSmallFile } from '../../base/secrets/logins.js';
import { findSecrets } from '../../sandbox/secrets/paths.js';
import { secretVariables } from '../../sandbox/secrets/variables.js';
import { bringsVersion, sourceOf } from '../../tree/model.js';
import type { StreamedSet } from '../../tree/stream.js';
import { Masker } from './masker.js';

const PLACES = ['~/.ssh', '~/.env', '/run/secrets', ...CREDENTIAL_PLACES, ...AGENT_PLACES];
/** These lie among the keys, and are public. */
const PUBLIC_NAMES = /(\.pub|\/known_hosts[^/]*|\/authorized_keys)$/;

/** `file` has the content of what is at `path` for the command. */
function learnFile(masker: Masker, path: string, file = path): void {
  const name = withSlashes(path);
  const bytes = PUBLIC_NAMES.test(name) ? undefined : readSmallFile(file);
  if (!bytes || bytes.includes(0)) return;
  const text = decode(bytes);
  masker.learnFile(text);
  if (CREDENTIAL_NAMES.test(name.toLowerCase())) masker.learnAssignments(text);
}

function learnVariables(masker: Masker, environment: readonly string[]): void {
  for (const name of secretVariables(environment, [])) {
    const value = lookUp(environment, name) ?? '';
    // As with SSH_AUTH_SOCK, the secret is then in the file.
    if (isAbsolute(value) && existsSync(raw(value))) continue;
    if (SECRET_WORDS.test(name)) masker.learnValue(name, value);
    else masker.learnLine(value);
  }
}

/** A masker that knows what is secret before the command runs. `skipped` are not searched. */
export function maskerFor(
  words: readonly string[],
  environment: readonly string[],
  cwd: string,
  skipped: readonly string[],
): Masker {
  const masker = new Masker();
  learnVariables(masker, environment);
  masker.learnLine(words.join(' '));
  const search = { cwd, environment, revealed: [], skipped, notice: undefined };
  for (const place of findSecrets(search, PLACES)) {
    for (const path of [place, ...entriesOf(place).map((entry) => entry.path)])
      learnFile(masker, path);
  }
  return masker;
}

/** The command may have fetched a secret, and put it into more than one file. */
export function learnNewSecrets(masker: Masker, set: StreamedSet): void {
  const isSecret = secretFileTest();
  for (const change of set.changes) {
    // A package's keys are samples for its tests.
    if (bringsVersion(change) && isSecret(change.path) && !change.path.includes('node_modules'))
      learnFile(masker, change.path, sourceOf(set, change));
  }
}
