import { release, type } from 'node:os';
import { isatty } from 'node:tty';
import type { DoctorFinding } from '../../backends/trials.js';
import { asWhatifError } from '../../base/errors.js';
import { diagnose } from '../../doctor/diagnose.js';
import { isRootUser } from '../../platform/user.js';
import { paletteFor } from '../../terminal/colour.js';
import { Layout } from '../../terminal/layout.js';
import type { Handler } from '../context.js';

const COLOURS = { ok: 'green', limited: 'yellow', failed: 'red' } as const;

const VERDICTS = {
  overlay: 'whatif works here, and protects the whole machine.',
  clone: 'whatif works here with the clone backend: commands run in a copy of the project.',
};

async function tryPty(): Promise<DoctorFinding> {
  const name = '--pty';
  try {
    await (await import('../../run/pty.js')).loadBinding(name);
    return { name, status: 'ok', detail: 'node-pty is installed' };
  } catch (cause) {
    const { message, hint } = asWhatifError(cause);
    return { name, status: 'limited', detail: message, fix: hint };
  }
}

export const doctor: Handler = async ({ given, console }) => {
  const { backend, findings } = await diagnose();
  findings.push(await tryPty());
  const colour = paletteFor(given.color, 1);
  const width = Math.max(...findings.map(({ name }) => name.length));
  const indent = ' '.repeat(width + 11);
  const layout = await Layout.of(
    (isatty(1) && process.stdout.columns) || Number.MAX_SAFE_INTEGER,
    colour,
  );
  // A fix may hold a command, and is not broken.
  const lines = ({ name, status, detail, fix }: DoctorFinding): string[] => {
    const [first = '', ...rest] = layout.wrap([detail], indent);
    return [
      `${colour[COLOURS[status]](status.padEnd(7))}  ${name.padEnd(width)}  ${first.trimStart()}`,
      ...rest,
      ...(fix?.split('\n') ?? []).map((line) => indent + colour.bold(line)),
    ];
  };
  console.print(
    given.json
      ? [JSON.stringify({ version: 1, backend, checks: findings })]
      : [
          `${type()} ${release()}, Node ${process.versions.node}, ${isRootUser ? 'as root' : 'without root'}`,
          '',
          ...findings.flatMap(lines),
          '',
          backend
            ? VERDICTS[backend]
            : 'whatif cannot protect your files here until one of the fixes above is made.',
        ],
  );
  return backend ? 0 : 1;
};
