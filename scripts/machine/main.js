// npm run test:machine: tests the built command on other kernels, in virtual machines.
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';
import { root } from '../build/files.js';
import { ensureImage } from './image.js';
import { makePayload } from './payload.js';
import { POWER_CUTS, runPowerCut } from './power-cut.js';
import { run, SetupError } from './programs.js';
import { boot, GUESTS } from './qemu.js';
import { consoleTail, Results, statusIn } from './results.js';

const USAGE = `Usage: npm run test:machine -- [OPTION...] [CASE...]

A CASE is the name of a script in test/machine/cases, or ${Object.keys(POWER_CUTS).join(' or ')}.
With none, all are run.

  --guest NAME       only this guest: ${Object.keys(GUESTS).join(', ')}
  --script FILE      run this bash script as root instead, and show its output (default guest: 6.1)
  --copy PATH        put a file or directory in the guest's /opt/whatif/extra; repeatable
  --without-flushes  skip whatif's flushes before a power cut, to see those cases fail
  --verbose          show every check
  --rebuild          build the image anew, with today's kernels`;

const OPTIONS = {
  'guest': { type: 'string' },
  'script': { type: 'string' },
  'copy': { type: 'string', multiple: true, default: [] },
  'without-flushes': { type: 'boolean' },
  'verbose': { type: 'boolean' },
  'rebuild': { type: 'boolean' },
  'help': { type: 'boolean', short: 'h' },
};

const GUESTS_AT_ONCE = 2;
const CASES = 'test/machine/cases';

/** Each case names its guests in a line such as `# guests: 6.1 6.12-systemd`. */
function listCases() {
  return readdirSync(join(root, CASES)).map((file) => {
    const script = `${CASES}/${file}`;
    const line = /^# guests: (.*)$/m.exec(readFileSync(join(root, script), 'utf8'));
    const guests = line?.[1].split(' ');
    if (!guests?.every((guest) => guest in GUESTS)) {
      throw new SetupError(`${script} needs a line "# guests: NAME..." with known guests.`);
    }
    return { name: basename(file, '.sh'), script, guests };
  });
}

function readArguments() {
  const { values, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
  if (values.guest !== undefined && !(values.guest in GUESTS)) {
    throw new SetupError(`There is no guest ${values.guest}.\n\n${USAGE}`);
  }
  const known = [...listCases().map(({ name }) => name), ...Object.keys(POWER_CUTS)];
  const unknown = positionals.find((name) => !known.includes(name));
  if (unknown) throw new SetupError(`There is no case ${unknown}. There are: ${known.join(', ')}`);

  const extras = values.script ? [...values.copy, values.script] : values.copy;
  const missing = extras.find((path) => !existsSync(path));
  if (missing) throw new SetupError(`There is no file ${missing}.`);
  return { ...values, extras, names: positionals.length > 0 ? positionals : known };
}

/** Gives the script's exit status. */
async function runOwnScript({ script, guest = '6.1' }, { image, payload, scratch }) {
  const consoleLog = join(scratch, 'console');
  const scripts = [`extra/${basename(script)}`];
  let status = 1;
  const hasFinished = await boot(
    { guest, image, disks: [payload], scripts, consoleLog },
    (line) => {
      const ended = statusIn(line);
      if (ended !== undefined) status = ended;
      else console.log(line);
    },
  );
  if (!hasFinished) console.log(consoleTail(consoleLog).join('\n'));
  return status;
}

const isChosen = (guest, options) => options.guest === undefined || options.guest === guest;

/** One job for each guest that has something to do. All its cases share a boot. */
function caseJobs(options, { image, payload, scratch }, results) {
  const chosen = listCases().filter(({ name }) => options.names.includes(name));
  return Object.keys(GUESTS).flatMap((guest) => {
    const scripts = chosen
      .filter(({ guests }) => guests.includes(guest))
      .map(({ script }) => script);
    if (scripts.length === 0 || !isChosen(guest, options)) return [];
    const consoleLog = join(scratch, `console-${guest}`);
    return () => results.collect(guest, { guest, image, disks: [payload], scripts, consoleLog });
  });
}

function powerCutJobs(options, files, results) {
  const settings = { withoutFlushes: options['without-flushes'] };
  return Object.entries(POWER_CUTS).flatMap(([name, { guest }]) => {
    if (!options.names.includes(name) || !isChosen(guest, options)) return [];
    return () => runPowerCut(name, files, results, settings);
  });
}

async function runCases(options, files) {
  const results = new Results({ isVerbose: options.verbose });
  const jobs = [...caseJobs(options, files, results), ...powerCutJobs(options, files, results)];
  const work = async () => {
    while (jobs.length > 0) await jobs.shift()();
  };
  await Promise.all(Array.from({ length: GUESTS_AT_ONCE }, work));
  console.log(`machine: ${results.passed} passed, ${results.failed} failed`);
  return results.failed === 0 && results.passed > 0 ? 0 : 1;
}

async function main() {
  const options = readArguments();
  if (options.help) {
    console.log(USAGE);
    return 0;
  }
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    throw new SetupError("The guests run this machine's Node, so it must be Linux on x64.");
  }
  run('qemu-system-x86_64', ['--version']);

  const scratch = mkdtempSync(join(tmpdir(), 'whatif-machine-'));
  process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
  const payload = makePayload(scratch, options.extras);
  const files = { image: ensureImage(options), payload, scratch };
  return options.script ? runOwnScript(options, files) : runCases(options, files);
}

// Exiting ends the guests and removes their disks.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));
try {
  process.exitCode = await main();
} catch (error) {
  const isUsage = error.code?.startsWith('ERR_PARSE_ARGS');
  if (!isUsage && !(error instanceof SetupError)) throw error;
  console.error(isUsage ? `${error.message}\n\n${USAGE}` : error.message);
  process.exit(2);
}
