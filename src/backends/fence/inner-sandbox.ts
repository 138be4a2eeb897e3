// A sandbox of the command's own cannot start behind a fence: Landlock forbids mounts, and macOS
// allows a process only one profile. Codex then runs no command at all, and exits 0.
import { nameOf } from '../../base/paths.js';
import type { Command, Job } from '../backend.js';

/** A value of Codex's `sandbox_mode`. On the command line it overrides config.toml. */
const NO_SANDBOX = 'danger-full-access';
const MODE_OPTION = /^(-s|--sandbox)$/;
const MODE_IN_ONE_WORD = /^(--sandbox=|-s=?(?=read|workspace))/;

/** The words with each mode that they choose replaced. Undefined if they choose a read-only one. */
function codexWithoutSandbox([program = '', ...words]: readonly string[]): string[] | undefined {
  const end = words.includes('--') ? words.indexOf('--') : words.length;
  const options = words.slice(0, end);
  const choosesMode = (word: string, index: number): boolean =>
    MODE_OPTION.test(options[index - 1] ?? '') || MODE_IN_ONE_WORD.test(word);
  if (options.some((word, index) => choosesMode(word, index) && word.endsWith('read-only')))
    return undefined;
  const replaced = options.map((word, index) => {
    if (word === '--full-auto') return `--sandbox=${NO_SANDBOX}`;
    return choosesMode(word, index) ? word.replace('workspace-write', NO_SANDBOX) : word;
  });
  return [program, '-c', `sandbox_mode="${NO_SANDBOX}"`, ...replaced, ...words.slice(end)];
}

/** Only under its profile, which hides what its own sandbox would have kept from it. */
export function withoutInnerSandbox(command: Command, { controls, reporter }: Job): Command {
  const isCodex = controls.profile === 'codex' && nameOf(command.arguments[0] ?? '') === 'codex';
  const words = isCodex ? codexWithoutSandbox(command.arguments) : undefined;
  if (!words) return command;
  reporter.notice?.(
    "Codex's own sandbox cannot start behind the clone's fence, so it is turned off: the fence holds its commands",
  );
  return { ...command, arguments: words };
}
