// What `whatif doctor` tries of the overlay backend.
import { join } from 'node:path';
import { limited, ok, type TrialOptions, type TrialResult, type Trials } from '../trials.js';

export async function diagnoseOverlay(trials: Trials): Promise<boolean> {
  const backend = 'overlay';
  if (
    !(await trials.check(backend, () =>
      trials
        .roundTrip({ backend })
        .then(() => ok('ran, committed and undid a command; the whole machine is protected')),
    ))
  )
    return false;
  const feature = (
    name: string,
    code: string,
    options: Partial<TrialOptions>,
    yes: TrialResult,
    no: TrialResult,
  ): Promise<boolean> =>
    trials.check(name, async () =>
      (await trials.run(code, { backend, ...options })).worked ? yes : no,
    );
  await feature(
    'renames',
    'fs.renameSync("directory", "moved")',
    {},
    ok('existing directories can be renamed'),
    limited(
      'existing directories cannot be renamed; mv copies them, git mv fails',
      'Run as root, or outside the container.',
    ),
  );
  const writeThrough = 'fs.writeFileSync("file", "x"); process.exit(fs.statSync("link").size - 1)';
  await feature(
    'hard links',
    writeThrough,
    {},
    ok('a write shows under every name of a file'),
    limited(
      'a write through an existing hard link reaches only that name; the review says so',
      'Run as root where that matters.',
    ),
  );
  const loopback =
    'const server = net.createServer(() => process.exit()).listen(0, "127.0.0.1", () => net.connect(server.address()))';
  await feature(
    '--no-network',
    loopback,
    { noNetwork: true },
    ok('a network of its own, with loopback'),
    limited('loopback does not work in it'),
  );
  await feature(
    '--trace',
    '0',
    { trace: join(trials.scratch, 'trace') },
    ok('system calls can be traced'),
    limited('a traced command fails'),
  );
  return true;
}
