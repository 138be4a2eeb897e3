// npm run test:install [-- WORD...]: installs whatif in each way that docs/install.md lists, and
// uses the result. WORDs choose ways by their names.
// It needs Linux, the npm registry, the cross-compilers for arm64 and Windows, and qemu-user.
import { Installer } from './installer.js';
import { Stage } from './stage.js';
import { WAYS } from './ways.js';

const words = process.argv.slice(2);
process.umask(0o022);
const stage = new Stage();
const installer = new Installer(stage);
const counts = { passed: 0, failed: 0 };
try {
  for (const [name, prove] of Object.entries(WAYS)) {
    if (words.length > 0 && !words.some((word) => name.includes(word))) continue;
    const started = Date.now();
    try {
      prove(stage, installer);
      counts.passed++;
      console.log(`ok    ${name} (${Math.round((Date.now() - started) / 1000)} s)`);
    } catch (error) {
      counts.failed++;
      console.log(`FAIL  ${name}\n${error.message.replace(/^/gm, '      ')}`);
    }
  }
} finally {
  stage.remove();
}
console.log(`install: ${counts.passed} passed, ${counts.failed} failed`);
process.exitCode = counts.failed > 0 || counts.passed === 0 ? 1 : 0;
