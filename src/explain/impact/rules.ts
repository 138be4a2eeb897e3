// What gives a change its impact. This file is data only; docs/review.md describes it for users.
import type { Change } from '../../tree/model.js';
import type { Assessment } from './levels.js';
import { type PathRule, RUNNER_RULES } from './runners.js';
import { under } from '../../base/places.js';
import {
  CREDENTIAL_NAMES,
  CREDENTIAL_PLACES,
  SSH_NAMES,
  SSH_PLACES,
} from '../../base/secrets/known.js';

export interface AttributeRule extends Assessment {
  applies: (change: Change) => boolean;
}

export const PATH_RULES: readonly PathRule[] = [
  {
    impact: 'high',
    reason: 'shell start-up file',
    places: [
      ...under(
        '~',
        `.profile .bashrc .bashrc.d .bash_profile .bash_login .bash_logout .bash_aliases
        .bash_completion .zshenv .zprofile .zshrc .zlogin .zlogout .kshrc .mkshrc .cshrc .tcshrc .login .logout
        .xonshrc .pam_environment Documents/PowerShell Documents/WindowsPowerShell`,
      ),
      ...under(
        '~/.config',
        'fish nushell powershell environment.d zsh/.zshrc zsh/.zshenv zsh/.zprofile zsh/.zlogin',
      ),
      ...under(
        '/etc',
        `profile profile.d bashrc bash.bashrc bash.bash_logout zsh zshenv zprofile zshrc zlogin
        fish csh.cshrc csh.login environment environment.d paths paths.d`,
      ),
    ],
    anywhere: /\/\.envrc$/,
  },
  {
    impact: 'high',
    reason: 'ssh keys or settings',
    secret: true,
    places: SSH_PLACES,
    anywhere: SSH_NAMES,
  },
  {
    impact: 'high',
    reason: 'credentials',
    secret: true,
    places: CREDENTIAL_PLACES,
    anywhere: CREDENTIAL_NAMES,
  },
  {
    impact: 'high',
    reason: "whatif's own configuration",
    places: ['~/.config/whatif'],
    anywhere: /\/(\.whatif|whatif\/config)\.toml$/,
  },
  ...RUNNER_RULES,
  {
    impact: 'high',
    reason: 'scheduled job',
    places: [
      ...under(
        '/etc',
        `crontab anacrontab cron.d cron.hourly cron.daily cron.weekly cron.monthly cron.yearly
        cron.allow cron.deny crontabs periodic`,
      ),
      ...under('/var', 'spool/cron spool/at at/tabs'),
    ],
  },
  {
    impact: 'high',
    reason: 'service or autostart',
    places: [
      ...under(
        '~',
        `.config/systemd .config/autostart .local/share/systemd .xinitrc .xprofile .xsession
        .xsessionrc Library/LaunchAgents`,
      ),
      '~/AppData/Roaming/Microsoft/Windows/Start Menu/Programs/Startup',
      ...under(
        '/etc',
        `systemd init init.d inittab rc.local rc.d rc0.d rc1.d rc2.d rc3.d rc4.d rc5.d rc6.d rcS.d
        runlevels sv xdg/autostart udev/rules.d`,
      ),
      ...['/lib', '/usr/lib', '/usr/local/lib', '/run'].flatMap((directory) =>
        under(directory, 'systemd/system systemd/user'),
      ),
      ...under('/Library', 'LaunchAgents LaunchDaemons'),
    ],
  },
  {
    impact: 'high',
    reason: 'who may become root',
    places: under('/etc', 'sudoers sudoers.d sudo.conf doas.conf doas.d polkit-1'),
  },
  {
    impact: 'high',
    reason: 'accounts and logins',
    secret: true,
    places: under('/etc', 'passwd shadow group gshadow pam.d security nsswitch.conf'),
  },
  {
    impact: 'high',
    reason: 'how the machine boots or loads programs',
    places: ['/boot', ...under('/etc', 'fstab crypttab ld.so.preload')],
  },
  {
    impact: 'high',
    reason: 'whose software is trusted',
    places: [
      ...under(
        '/etc',
        `apt/sources.list apt/sources.list.d apt/trusted.gpg apt/trusted.gpg.d apt/keyrings
        yum.repos.d pki/ca-trust/source`,
      ),
      '/usr/local/share/ca-certificates',
    ],
  },
];

/**
 * Packages ship all kinds of files as examples, where nothing reads them. `anywhere` stops here.
 */
export const INSTALLED_PACKAGES =
  /\/(node_modules|(site|dist)-packages|\.cargo\/(registry|git)|pkg\/mod)\//;

const SETUID = 0o4000;
const SETGID = 0o2000;
const STICKY = 0o1000;

/** The first that applies counts. */
export const ATTRIBUTE_RULES: readonly AttributeRule[] = [
  {
    impact: 'high',
    reason: 'setuid or setgid program',
    applies: ({ after }) => after?.type === 'file' && (after.mode & (SETUID | SETGID)) !== 0,
  },
  {
    impact: 'high',
    reason: 'program with capabilities',
    applies: ({ after }) => after?.xattrs?.['security.capability'] !== undefined,
  },
  { impact: 'high', reason: 'device node', applies: ({ after }) => after?.type === 'device' },
  {
    impact: 'medium',
    reason: 'new owner',
    applies: ({ before, after }) =>
      !!before && !!after && (before.uid !== after.uid || before.gid !== after.gid),
  },
  {
    impact: 'medium',
    reason: 'made writable for everyone',
    applies: ({ before, after }) =>
      !!before &&
      !!after &&
      after.type !== 'symlink' &&
      (after.mode & ~before.mode & 0o002) !== 0 &&
      !(after.mode & STICKY),
  },
];

const loss = (reason: string): Assessment => ({ impact: 'high', reason, kind: 'loss' });

/** What is left when no rule above applies, by what becomes of the old content. */
export const VERDICTS = {
  lastCopyDeleted: loss('deletes the last copy'),
  lastCopyOverwritten: loss('overwrites the last copy'),
  unsearched: loss('loses what may be the last copy'),
  untrackedDeleted: loss('deletes work that git does not have'),
  untrackedOverwritten: loss('overwrites work that git does not have'),
  uncommittedDeleted: loss('deletes edits that are not committed to git'),
  uncommittedOverwritten: loss('overwrites edits that are not committed to git'),
  ignoredDeleted: loss('deletes what git ignores, and so does not have'),
  unknown: loss('git could not say whether it has the old version'),
  repositoryDeleted: loss('deletes a git repository'),
  commitsLost: loss('leaves commits unreachable'),
  stashLost: loss('drops a stash whose work is nowhere else'),
  objectsLost: loss("deletes objects that git's history needs"),
  stagedLost: loss('deletes work that is only staged'),
  workTreeOrphaned: loss('cuts a work tree off from its repository'),
  historyUnknown: loss("changes git's history in a way that cannot be read"),
  deleted: { impact: 'medium', reason: 'deletion' },
  deletedInGit: { impact: 'medium', reason: 'git has a copy', copy: { holder: 'git' } },
  checkoutDeleted: {
    impact: 'medium',
    reason: 'git has a copy',
    copy: { holder: 'git' },
    kind: 'stock',
  },
  copied: { impact: 'medium', reason: 'another copy remains' },
  overwritten: { impact: 'medium', reason: 'overwrites a file that is not under git' },
  extended: { impact: 'medium', reason: 'adds to work that git does not have' },
  outside: { impact: 'medium', reason: 'outside the project' },
  tracked: { impact: 'low', reason: 'git has the old version' },
  generated: { impact: 'low', reason: 'build output' },
  bookkeeping: { impact: 'low', reason: "git's own records" },
  records: { impact: 'low', reason: "a program's own records" },
  cache: { impact: 'low', reason: 'cache' },
  harmless: { impact: 'low', reason: 'no content is lost' },
} as const satisfies Record<string, Assessment>;
