// Builds dist/: the command and the C helper. With --modules, also .build/, where the tests import each source file from.
import { buildCodeCache, buildCommand } from './build/command.js';
import { buildModules } from './build/javascript.js';
import { buildHelper } from './build/helper.js';

// Whoever can read the checkout can run the result.
process.umask(0o022);
await Promise.all([buildHelper(), buildCommand(), process.argv.includes('--modules') && buildModules()]);
buildCodeCache();
