// Builds the man page, dist/whatif.1, from the command's own tables of options and subcommands.
import { manifest, writeDist } from './files.js';
import { importSource } from './javascript.js';

export async function buildManual() {
  const { manPage } = await importSource('src/cli/manual.ts');
  writeDist('whatif.1', manPage(manifest.version));
}
