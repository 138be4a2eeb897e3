// The options that say whether and how a sandbox is committed. sandbox/policy.ts acts on them.
import { IMPACTS } from '../../explain/impact/levels.js';
import type { OptionDefinition, OptionValues } from './definition.js';

export const POLICY_OPTIONS = {
  'yes': { group: 'deciding', short: 'y', help: 'commit without asking if the command exits 0' },
  'keep': {
    group: 'deciding',
    short: 'n',
    help: 'do not ask; keep the sandbox and print its path',
  },
  'dry-run': { group: 'deciding', help: 'show what would change or be done, and do nothing' },
  'confirm': {
    group: 'deciding',
    value: 'LEVEL',
    choices: IMPACTS,
    help: 'with -y, still ask about changes of at least this impact',
  },
  'merge': {
    group: 'deciding',
    help: 'merge a text file that the host has also changed, if elsewhere in it',
  },
  'force': { group: 'deciding', help: 'go on in spite of conflicts, or of a disturbed run' },
  'no-undo': { group: 'deciding', help: 'free the space of what is replaced or deleted at once' },
} as const satisfies Record<string, OptionDefinition>;

export type CommitPolicy = OptionValues<typeof POLICY_OPTIONS>;
