// Adds what the configuration files and the profile say to the options of the command line. With
// no file and no profile, nothing more is loaded.
import { attempt } from '../base/errors.js';
import { canonical, currentDirectory } from '../base/paths.js';
import { type ConfigFiles, findConfigFiles, type Person, thisUser } from '../config/locate.js';
import { programOf } from '../config/program.js';
import { isAgent } from '../sandbox/options/profiles.js';
import { exactEnvironment, lookUp } from '../base/platform/own-process.js';
import { findSandbox, type Kept, sandboxAt, sandboxNamed } from '../store/catalog.js';
import { Store } from '../store/home.js';
import type { Console } from './console.js';
import type { Invocation } from './parse.js';
import { COMMON, subcommandNamed, takesCommand } from './subcommands.js';

interface Surroundings {
  cwd: string;
  environment: readonly string[] | undefined;
  remembered: string | undefined;
}

async function addConfiguration(
  { name, given, operands }: Invocation,
  console: Console,
  files: ConfigFiles,
  { cwd, environment, remembered }: Surroundings,
): Promise<void> {
  const { resolveConfiguration } = await import('../config/resolve.js');
  const { LATER_KEYS } = await import('../config/keys.js');
  const taken = [...subcommandNamed(name).options, ...COMMON];
  const startsRun = taken.includes('backend');
  const { values, profile, origins, notices } = await resolveConfiguration({
    files,
    given,
    remembered,
    wanted: startsRun ? taken : taken.filter((option) => LATER_KEYS.includes(option)),
    words: takesCommand(name) ? operands : [],
    cwd,
    environment: environment ?? exactEnvironment(),
  });
  // In place, since the console holds this object. Each value was checked against its option's row.
  Object.assign(given, values);
  if (profile !== undefined) given.profile = profile;
  notices.forEach(console.notice);
  for (const origin of origins) console.detail(origin);
}

/** Under `sudo whatif --user ME`, the configuration is that of ME. Gives ME's environment. */
async function callersEnvironment({ given }: Invocation): Promise<string[] | undefined> {
  if (given.user === undefined) return undefined;
  const { callerOfSudo } = await import('../base/platform/sudo-caller.js');
  return callerOfSudo(given.user)?.environment;
}

function personIn(environment: readonly string[] | undefined): Person {
  const home = environment && lookUp(environment, 'HOME');
  return home ? { home, configHome: lookUp(environment, 'XDG_CONFIG_HOME') } : thisUser();
}

/** That of the sandbox which the command is to run in, if it exists already. */
function rememberedProfile({ name, given, operands }: Invocation, cwd: string): string | undefined {
  const reference = name === 'explore' ? operands[0] : undefined;
  const find = (): Kept | undefined => {
    if (reference !== undefined) return findSandbox(new Store(), reference, cwd);
    if (given.directory !== undefined)
      return sandboxAt(new Store(), canonical(given.directory, cwd));
    return given.name === undefined ? undefined : sandboxNamed(new Store(), given.name, cwd);
  };
  // What is wrong with the sandbox is told when it is opened.
  return attempt(find)?.state.profile;
}

export async function configure(invocation: Invocation, console: Console): Promise<void> {
  const { name, given, operands } = invocation;
  // A command that joins another has that one's limits.
  if (!subcommandNamed(name).options.includes('profile') || given.join !== undefined) return;
  const cwd = attempt(currentDirectory);
  const environment = await callersEnvironment(invocation);
  const person = personIn(environment);
  const noFiles = { home: person.home, user: undefined, project: [] };
  const files = given['no-config'] ? noFiles : findConfigFiles(cwd, person);
  const remembered = rememberedProfile(invocation, cwd ?? '/');
  const hasAny =
    (given.profile ?? remembered) !== undefined ||
    (takesCommand(name) && isAgent(programOf(operands))) ||
    files.user !== undefined ||
    files.project.length > 0;
  if (!hasAny) return;
  await addConfiguration(invocation, console, files, { cwd: cwd ?? '/', environment, remembered });
}
