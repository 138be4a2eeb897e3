// The fix for AppArmor's restriction of user namespaces, as on Ubuntu 24.04: a copy of the helper
// that root owns, and a profile that lifts the restriction for that one program.
import {
  closeSync,
  existsSync,
  fchmodSync,
  fsyncSync,
  lstatSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { type DoctorFinding, limited, ok, type TrialResult } from '../../backends/interface.js';
import { attempt, WhatifError } from '../../base/errors.js';
import { ancestorsOf } from '../../base/paths.js';
import {
  type CopyState,
  fixCommand,
  INSTALLED_HELPER,
  isRestrictedByAppArmor,
  stateOfCopy,
} from '../../base/helper/installed-copy.js';
import { findHelper } from '../../base/helper/locate.js';
import { quotePath } from '../../base/text/quote.js';

const PROFILE_NAME = 'whatif-helper';
const PROFILE_FILE = `/etc/apparmor.d/${PROFILE_NAME}`;
const LOADED_PROFILES = '/sys/kernel/security/apparmor/profiles';
/** By its full path: root must not run whatever a user's PATH has by that name. */
const PARSER = '/sbin/apparmor_parser';

/** One thing that `doctor --fix` does. */
export interface FixStep {
  /** In the imperative, to be shown beforehand. */
  description: string;
  /** The text that it writes, if a person can read it. */
  text?: string;
  apply(): void | Promise<void>;
}

/** `unconfined` adds no restriction of its own. Only AppArmor 4 knows the rule `userns`. */
export function profileText(hasAbi4: boolean): string {
  const lines = [
    '# Written by "whatif doctor --fix". Lets whatif\'s helper use user namespaces.',
    ...(hasAbi4 ? ['abi <abi/4.0>,'] : []),
    `profile ${PROFILE_NAME} ${INSTALLED_HELPER} flags=(unconfined) {`,
    ...(hasAbi4 ? ['  userns,'] : []),
    `  include if exists <local/${PROFILE_NAME}>`,
    '}',
  ];
  return `${lines.join('\n')}\n`;
}

/** Throws if anybody but root could put another program at the path. */
export function checkOnlyRootWrites(path: string): void {
  for (const directory of ancestorsOf(path)) {
    const stat = lstatSync(directory, { throwIfNoEntry: false });
    // A symlink's mode has every bit, so it is refused too.
    if (!stat || (stat.uid === 0 && (stat.mode & 0o022) === 0)) continue;
    const name = quotePath(directory);
    throw new WhatifError('REFUSED', `${name} is not a directory that only root can change`, {
      hint: `Others could then give any program the profile's permission. See: ls -ld ${name}`,
    });
  }
}

/**
 * Replaces the file at once, so that neither a running whatif nor the next boot sees half of it.
 */
function install(path: string, content: string | Buffer, mode: number): void {
  const umask = process.umask(0o022);
  try {
    mkdirSync(dirname(path), { recursive: true });
  } finally {
    process.umask(umask);
  }
  // AppArmor passes over files whose names begin with a dot.
  const draft = join(dirname(path), `.${basename(path)}.new`);
  rmSync(draft, { force: true });
  const fd = openSync(draft, 'wx', 0o600);
  try {
    writeFileSync(fd, content);
    fchmodSync(fd, mode);
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
  renameSync(draft, path);
}

async function runParser(flag: string, profile: string): Promise<void> {
  const { execa } = await import('execa');
  const { failed, stderr, shortMessage } = await execa(PARSER, ['--skip-cache', flag], {
    input: profile,
    reject: false,
  });
  if (!failed) return;
  throw new WhatifError('FAILED', `AppArmor did not take the profile: ${stderr || shortMessage}`, {
    hint: 'In a container, profiles can only be loaded from the host. Until then, --backend clone works.',
  });
}

/** Undefined if that cannot be known: only root may read the list. */
function isProfileLoaded(): boolean | undefined {
  const loaded = attempt(() => readFileSync(LOADED_PROFILES, 'utf8'));
  return loaded?.split('\n').some((line) => line.startsWith(`${PROFILE_NAME} (`));
}

function copySteps(helper: string, state: CopyState): FixStep[] {
  if (state === 'current') return [];
  const verb = state === 'missing' ? 'install' : 'update';
  return [
    {
      description: `${verb} ${INSTALLED_HELPER}, a copy of ${quotePath(helper)} that root owns`,
      apply: () => install(INSTALLED_HELPER, readFileSync(helper), 0o755),
    },
  ];
}

function profileSteps(): FixStep[] {
  const text = profileText(existsSync('/etc/apparmor.d/abi/4.0'));
  const load = (): Promise<void> => runParser('--replace', text);
  if (attempt(() => readFileSync(PROFILE_FILE, 'utf8')) === text) {
    return isProfileLoaded() ? [] : [{ description: `load ${PROFILE_FILE}`, apply: load }];
  }
  // Loaded first: a file that the parser rejects would make AppArmor's service fail at each boot.
  const apply = async (): Promise<void> => {
    await load();
    install(PROFILE_FILE, text, 0o644);
  };
  return [{ description: `load this profile, and save it as ${PROFILE_FILE}:`, text, apply }];
}

/** Empty if the machine needs no such fix, or has it already. Changes nothing. */
export function planAppArmorFix(): FixStep[] {
  if (!isRestrictedByAppArmor() && !existsSync(PROFILE_FILE)) return [];
  const helper = findHelper();
  if (!helper) {
    throw new WhatifError('FAILED', 'this whatif has no helper to install', {
      hint: '"whatif doctor" says how to get one.',
    });
  }
  if (!existsSync(PARSER)) {
    throw new WhatifError('FAILED', `${PARSER} is missing, so no profile can be loaded`, {
      hint: 'Install it: sudo apt-get install apparmor',
    });
  }
  checkOnlyRootWrites(INSTALLED_HELPER);
  return [...copySteps(helper, stateOfCopy(helper)), ...profileSteps()];
}

/** Root's own trials pass whatever the restriction, so this tells root about the other users. */
export function appArmorFindings(): DoctorFinding[] {
  const helper = findHelper();
  if (!helper || !isRestrictedByAppArmor()) return [];
  const fix = `Run: ${fixCommand()}`;
  const results: Record<CopyState, TrialResult> = {
    current:
      isProfileLoaded() === false
        ? limited(`the profile for ${INSTALLED_HELPER} is not loaded`, fix)
        : ok(`${INSTALLED_HELPER} is up to date`),
    missing: limited('it keeps ordinary users from the overlay', fix),
    outdated: limited(`${INSTALLED_HELPER} is from another version of whatif, and not used`, fix),
  };
  return [{ name: 'AppArmor', ...results[stateOfCopy(helper)] }];
}
