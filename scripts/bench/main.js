// Runs the benchmarks: npm run bench [-- SUITE...]. Each file in suites/ is one suite, which times
// whatif against a baseline in the same run. The exit status is 1 if a result is over its limit.
import { readdirSync } from 'node:fs';
import { cpus, release, type } from 'node:os';
import { Bench } from './bench.js';

const known = readdirSync(new URL('suites', import.meta.url)).map((name) =>
  name.replace(/\.js$/, ''),
);
const chosen = process.argv.length > 2 ? process.argv.slice(2) : known;
const unknown = chosen.find((name) => !known.includes(name));
if (unknown) {
  console.error(`There is no suite "${unknown}". There are: ${known.join(', ')}`);
  process.exit(2);
}

const system = `${type()} ${release()}`;
const processors = `${cpus().length} × ${cpus()[0].model}`;
console.log(`${system}, ${processors}, Node ${process.version}, uid ${process.getuid?.()}`);

let missed = 0;
for (const name of chosen) {
  console.log(`\n${name}`);
  const bench = new Bench();
  try {
    const { default: runSuite } = await import(`./suites/${name}.js`);
    await runSuite(bench);
  } finally {
    bench.remove();
  }
  missed += bench.missed;
}
console.log(missed > 0 ? `\n${missed} over the limit` : '\nAll within their limits');
process.exitCode = missed > 0 ? 1 : 0;
