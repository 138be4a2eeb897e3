// npm run test:install [-- WORD...]: installs whatif in each way that docs/install.md lists, and uses the result.
// It needs Linux, the npm registry, the arm64 cross-compiler and qemu-user. WORDs choose ways by their names.
import { Stage } from './stage.js';
import { waysOn } from './ways.js';

const words = process.argv.slice(2);
process.umask(0o022);
const stage = new Stage();
const counts = { passed: 0, failed: 0 };
try {
  for (const [name, prove] of Object.entries(waysOn(stage))) {
    if (words.length > 0 && !words.some((word) => name.includes(word))) continue;
    const started = Date.now();
    try {
      prove();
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
