// Builds dist/: the command, the library with its types, the man page and this machine's C helper.
//   --modules   also .build/, where the tests import each source file from
//   --release   every helper that the package ships, static; `npm pack` does this
import { buildCodeCache, buildCommand } from './build/command.js';
import { buildHelper, buildReleaseHelpers } from './build/helper.js';
import { buildLibrary, buildModules } from './build/javascript.js';
import { buildManual } from './build/manual.js';
import { buildTypes } from './build/types.js';
import { buildWindowsHelper } from './build/windows-helper.js';

const wants = (flag) => process.argv.includes(flag);

// Whoever can read the checkout can run the result.
process.umask(0o022);
try {
  await Promise.all([
    wants('--release') ? buildReleaseHelpers() : buildHelper(),
    (wants('--release') || process.platform === 'win32') && buildWindowsHelper(),
    buildCommand(),
    buildLibrary(),
    buildManual(),
    buildTypes(),
    wants('--modules') && buildModules(),
  ]);
  buildCodeCache();
} catch (error) {
  console.error(`The build failed: ${error.message}`);
  process.exitCode = 1;
}
