// `whatif doctor`: prints what works on this machine. With --fix, it installs what whatif needs.
import { release, type } from 'node:os';
import { isatty } from 'node:tty';
import type { DoctorFinding } from '../../backends/interface.js';
import { asWhatifError, WhatifError } from '../../base/errors.js';
import { diagnoseConfiguration } from '../../config/doctor.js';
import { type FixStep, planAppArmorFix } from '../doctor/apparmor.js';
import { diagnose, type Diagnosis } from '../doctor/diagnose.js';
import { fixCommand } from '../../base/helper/installed-copy.js';
import { canBeFenced } from '../../base/platform/index.js';
import { isRootUser } from '../../base/platform/user.js';
import { confirm } from '../../review/question.js';
import { paletteFor } from '../../base/terminal/colour.js';
import { Layout } from '../../base/terminal/layout.js';
import { hasTerminal } from '../../base/terminal/terminal.js';
import type { Context, Handler } from '../context.js';

const STDOUT = 1;
const COLOURS = { ok: 'green', limited: 'yellow', failed: 'red' } as const;
const STATUS_WIDTH = 'limited'.length;
const GAP = '  ';

async function tryPty(): Promise<DoctorFinding> {
  const name = '--pty';
  try {
    const { loadBinding } = await import('../../sandbox/attend/pty.js');
    await loadBinding(name);
    return { name, status: 'ok', detail: 'node-pty is installed' };
  } catch (cause) {
    const { message, hint } = asWhatifError(cause);
    return { name, status: 'limited', detail: message, fix: hint };
  }
}

function verdictOn(backend: Diagnosis['backend']): string {
  if (!backend)
    return 'whatif cannot protect your files here until one of the fixes above is made.';
  if (backend === 'overlay') return 'whatif works here, and protects the whole machine.';
  if (canBeFenced) {
    return 'whatif works here with the clone backend: commands run in a copy of the project.';
  }
  return 'whatif works here with --unfenced: commands run in a copy of the project, and what they write outside it is real.';
}

/** A table with the columns status, name and detail. A fix stands below its detail. */
async function formatFindings({ given }: Context, findings: DoctorFinding[]): Promise<string[]> {
  const colour = paletteFor(given.color, STDOUT);
  const columns = (isatty(STDOUT) && process.stdout.columns) || Number.MAX_SAFE_INTEGER;
  const layout = await Layout.of(columns, colour);
  const nameWidth = Math.max(...findings.map(({ name }) => name.length));
  const indent = ' '.repeat(STATUS_WIDTH + nameWidth + 2 * GAP.length);

  return findings.flatMap(({ name, status, detail, fix }) => {
    const [first = '', ...rest] = layout.wrap([detail], indent);
    const paint = colour[COLOURS[status]];
    const cells = [paint(status.padEnd(STATUS_WIDTH)), name.padEnd(nameWidth), first.trimStart()];
    // A fix may hold a command, so it is not wrapped.
    const fixLines = fix?.split('\n').map((line) => indent + colour.bold(line)) ?? [];
    return [cells.join(GAP), ...rest, ...fixLines];
  });
}

async function report(context: Context): Promise<number> {
  const { backend, findings } = await diagnose();
  findings.push(await tryPty());
  if (!context.given['no-config']) findings.push(...(await diagnoseConfiguration()));
  if (context.given.json) {
    context.console.print([JSON.stringify({ version: 1, backend, checks: findings })]);
  } else {
    const who = isRootUser ? 'as root' : 'without root';
    const machine = `${type()} ${release()}, Node ${process.versions.node}, ${who}`;
    const table = await formatFindings(context, findings);
    context.console.print([machine, '', ...table, '', verdictOn(backend)]);
  }
  return backend ? 0 : 1;
}

function describeStep({ description, text }: FixStep): string[] {
  const lines = text?.trimEnd().split('\n') ?? [];
  return [`What if: ${description}`, ...lines.map((line) => `    ${line}`)];
}

async function isAgreed({ given, signals }: Context): Promise<boolean> {
  if (given.yes) return true;
  if (hasTerminal()) return confirm('Make these changes?', signals.signal);
  throw new WhatifError('REFUSED', 'nothing was changed: there is no terminal to ask at', {
    hint: 'Add -y to make these changes without the question.',
  });
}

async function fix(context: Context): Promise<number> {
  const { given, console } = context;
  const steps = planAppArmorFix();
  if (steps.length === 0) {
    console.say(
      'There is nothing for --fix to do: AppArmor does not keep whatif from user namespaces here.',
      'Any other fix that "whatif doctor" names is left to you.',
    );
    return 0;
  }
  console.print([
    ...steps.flatMap(describeStep),
    "Every user can then make user namespaces through whatif's helper. Other programs stay restricted.",
  ]);
  if (given['dry-run']) return 0;
  if (!isRootUser) {
    throw new WhatifError('REFUSED', 'nothing was changed: --fix needs root', {
      hint: `Run it as: ${fixCommand()}`,
    });
  }
  if (!(await isAgreed(context))) {
    console.say('Nothing was changed.');
    return 1;
  }
  for (const step of steps) await step.apply();
  console.say('Done. To try it, without sudo: whatif doctor');
  return 0;
}

export const doctor: Handler = (context) => {
  const { given } = context;
  if (given.fix && given.json) throw new WhatifError('USAGE', '--fix has no --json output');
  if (given.fix) return fix(context);
  if (given.yes || given['dry-run']) {
    throw new WhatifError('USAGE', 'for doctor, -y and --dry-run go with --fix');
  }
  return report(context);
};
