// What `whatif doctor` tries of the overlay backend. Each trial is a line of JavaScript that runs
// in a real sandbox, whose layers lie where those of a real run would.
import { join } from 'node:path';
import { currentDirectory } from '../../base/paths.js';
import { mayWrite } from '../../base/platform/user.js';
import { quotePath } from '../../base/text/quote.js';
import { limited, ok, type TrialOptions, type TrialResult, type Trials } from '../interface.js';

interface Feature {
  name: string;
  /** Exits with 0 if the feature works. */
  code: string;
  options?: Partial<TrialOptions>;
  ifWorks: TrialResult;
  ifNot: TrialResult;
}

/** overlayfs does this with a mark, which not every filesystem can keep. */
const REMAKING_DIRECTORIES: Feature = {
  name: 'directories',
  code: `fs.rmSync("directory", { recursive: true }); fs.mkdirSync("directory");
    process.exit(fs.readdirSync("directory").length)`,
  ifWorks: ok('existing directories can be removed and made again'),
  ifNot: {
    status: 'failed',
    detail: 'removing or remaking a directory fails, since the layers lack extended attributes',
    fix: 'Set WHATIF_HOME to a directory on a local disk, or use --backend clone.',
  },
};

/** The other trials run in a project of their own, which may lie on another filesystem. */
function currentDirectoryFeature(): Feature {
  const cwd = currentDirectory();
  const changeOwnFiles = `const made = fs.mkdtempSync(".whatif-doctor-");
    fs.writeFileSync(made + "/file", ""); fs.renameSync(made, made + "-moved");
    fs.rmSync(made + "-moved", { recursive: true })`;
  return {
    name: 'here',
    code: mayWrite(cwd) ? changeOwnFiles : 'process.cwd()',
    options: { cwd },
    ifWorks: ok(`a command runs behind an overlay in ${quotePath(cwd)}`),
    ifNot: limited(
      `${quotePath(cwd)} cannot be changed behind an overlay`,
      'Run from another directory, or use --backend clone.',
    ),
  };
}

const optionalFeatures = (trials: Trials): Feature[] => [
  {
    name: 'renames',
    code: 'fs.renameSync("directory", "moved")',
    ifWorks: ok('existing directories can be renamed'),
    ifNot: limited(
      'existing directories cannot be renamed; mv copies them, git mv fails',
      'Run as root, or outside the container.',
    ),
  },
  {
    name: 'hard links',
    code: 'fs.writeFileSync("file", "x"); process.exit(fs.statSync("link").size - 1)',
    ifWorks: ok('a write shows under every name of a file'),
    ifNot: limited(
      'a write through an existing hard link reaches only that name; the review says so',
      'Run as root where that matters.',
    ),
  },
  {
    name: '--no-network',
    // By address: without /etc/hosts, "localhost" would need a name server.
    code: `const server = net.createServer(() => process.exit());
      server.listen(0, "127.0.0.1", () => net.connect(server.address().port, "127.0.0.1"))`,
    options: { noNetwork: true },
    ifWorks: ok('a network of its own, with loopback'),
    ifNot: limited('loopback does not work in it'),
  },
  {
    name: '--trace',
    code: 'process.cwd()',
    options: { trace: join(trials.scratch, 'trace') },
    ifWorks: ok('system calls can be traced'),
    ifNot: limited('a traced command fails'),
  },
];

async function tryFeature(trials: Trials, feature: Feature): Promise<TrialResult> {
  const { worked } = await trials.run(feature.code, { ...feature.options, backend: 'overlay' });
  return worked ? feature.ifWorks : feature.ifNot;
}

/** Gives whether a run from the current directory would get the overlay. */
export async function diagnoseOverlay(trials: Trials): Promise<boolean> {
  const holdsWritesBack = await trials.check('overlay', async () => {
    await trials.roundTrip({ backend: 'overlay' });
    return ok('ran, committed and undid a command; the whole machine is protected');
  });
  // Nothing may be tried among the user's files unless that is certain.
  if (!holdsWritesBack) return false;

  const check = (feature: Feature): Promise<boolean> =>
    trials.check(feature.name, () => tryFeature(trials, feature));
  const remakesDirectories = await check(REMAKING_DIRECTORIES);
  const worksHere = await trials.check('here', () => tryFeature(trials, currentDirectoryFeature()));
  for (const feature of optionalFeatures(trials)) await check(feature);
  return remakesDirectories && worksHere;
}
