// Each file in written/ holds what a real tool wrote, before and after a change. Only its hosts and
// absolute paths are replaced.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, realpathSync, symlinkSync } from 'node:fs';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import tap from 'tap';
import { statAll } from '#src/base/fs/batch.js';
import { findingsOf } from '#src/explain/findings/index.js';
import { debian, pep440, semver } from '#src/explain/findings/packages/order.js';
import { needsProgram } from '../../helpers/users.js';

const skip = process.platform === 'win32' && 'the paths are POSIX paths';
const top = realpathSync(tap.testdir());

let made = 0;
/** `files` has the content of each before/PATH and after/PATH. One that begins "->" is a symlink. */
async function told(files) {
  const directory = join(top, String(made++));
  const [host, layer] = ['before', 'after'].map((side) => join(directory, side));
  for (const side of [host, layer]) mkdirSync(side, { recursive: true });
  for (const [name, text] of Object.entries(files)) {
    const path = join(directory, name);
    mkdirSync(dirname(path), { recursive: true });
    if (text.startsWith('->')) symlinkSync(text.slice(2), path);
    else writeFileSync(path, text);
  }
  const names = [host, layer].flatMap((side) => readdirSync(side, { recursive: true }));
  const stats = await statAll(names.flatMap((name) => [join(host, name), join(layer, name)]));
  const changes = [...new Set(names)].sort().flatMap((name) => {
    const [path, source] = [join(host, name), join(layer, name)];
    const [before, after] = [stats.get(path), stats.get(source)];
    const kind = before && after ? 'modified' : after ? 'added' : 'deleted';
    const isSame = kind === 'modified' && files[`before/${name}`] === files[`after/${name}`];
    return isSame ? [] : { path, kind, before, after, source };
  });
  const findings = await findingsOf({ directory }, changes, host);
  return findings
    .filter(({ topic }) => topic === 'packages')
    .map(({ text, lines }) => [text, ...lines].join(' | '));
}

function written(name) {
  const text = readFileSync(new URL(`written/${name}.txt`, import.meta.url), 'utf8');
  const sections = text.matchAll(/^==> (.+) <==\n([^]*?)(?=^==> |$(?![^]))/gm);
  return Object.fromEntries([...sections].map(([, path, content]) => [path, content.trimEnd()]));
}

const GIT = 'git+file:///src/fork#09c62ff';
const REGISTRY = 'https://registry.example.test';

tap.test('the lock files of Node', { skip }, async (t) => {
  for (const [name, tool, moved] of [
    ['npm-lock-1', 'npm', `2.1.3 -> unnumbered from ${GIT} (was the registry)`],
    ['npm-lock-3', 'npm', `2.1.3 from ${GIT} (was the registry)`],
    ['pnpm-7', 'pnpm', '2.1.3 from file:../fork.tgz (was the registry)'],
    ['pnpm-8', 'pnpm', '2.1.3 from file:../fork.tgz (was the registry)'],
    ['pnpm-10', 'pnpm', `2.1.3 from ${GIT.slice(4)} (was the registry)`],
    ['yarn-1', 'Yarn', `2.1.3 from ${GIT} (was ${REGISTRY})`],
    ['yarn-4', 'Yarn', '2.1.3 from file:../fork.tgz (was the registry)'],
  ]) {
    t.strictSame(
      await told(written(name)),
      [
        `1 ${tool} package from another source | ms ${moved}`,
        `3 ${tool} packages added | is-odd 3.0.1 | nice (alias of inherits) 2.0.4 | is-number 6.0.0`,
        `1 ${tool} package upgraded | wrappy 1.0.1 -> 1.0.2`,
        `1 ${tool} package removed | isarray 2.0.5`,
      ],
      name,
    );
  }
});

tap.test('the files of Python and Rust', { skip }, async (t) => {
  const wheel = (folder, name) => `${folder}/${name}-py3-none-any.whl`;
  const fork = wheel('fork', 'moved-1.0');
  t.strictSame(await told(written('uv')), [
    `1 uv package from another source | moved 1.0 from ${fork} (was wheels)`,
    '2 uv packages added | zed-web 2.0 | aid 1.0',
    '1 uv package upgraded | lib 1.0rc1 -> 1.0',
  ]);
  t.strictSame(await told(written('uv-pip')), [
    `1 Python package from another source | moved 1.0 from file:///src/${fork} (was the registry)`,
    '2 Python packages added | zed-web 2.0 | aid 1.0',
    '1 Python package upgraded | lib 1.0rc1 -> 1.0',
  ]);
  t.strictSame(await told(written('poetry')), [
    `1 Poetry package from another source | moved 1.0 from ${fork} (was ${wheel('wheels', 'moved-1.0')})`,
    `2 Poetry packages added | zed-web 2.0 from ${wheel('wheels', 'zed_web-2.0')} | aid 1.0 from ${wheel('wheels', 'aid-1.0')}`,
    '1 Poetry package upgraded | lib 1.0rc1 -> 1.0',
  ]);
  t.strictSame(
    (await told(written('cargo'))).map((line) => line.replace(/#\w{7}\b/g, '#ID')),
    [
      '2 Cargo packages added | zed 2.0.0 from git+file:///src/zed#ID | aid 1.0.0 from git+file:///src/aid#ID',
      '1 Cargo package upgraded | pre 1.0.0-rc.1 -> 1.0.0',
      '1 global Cargo package added | pre 1.0.0 from file:///src/pre',
    ],
  );
});

tap.test('sources: a new commit, another registry, a login', { skip }, async (t) => {
  const lock = (packages) =>
    JSON.stringify({
      lockfileVersion: 3,
      packages: Object.fromEntries(
        packages.map(([name, version, resolved]) => [
          `node_modules/${name}`,
          { version, resolved },
        ]),
      ),
    });
  const at = (host, name, version) => [name, version, `${host}/${name}/-/x-${version}.tgz`];
  const before = [
    ['git', '1.0.0', `git+ssh://example.test/git#${'a'.repeat(40)}`],
    at(REGISTRY, '@s/up', '1.0.0'),
    at(REGISTRY, 'swapped', '1.0.0'),
    at(REGISTRY, 'unnamed', '1.0.0'),
  ];
  const after = [
    ['git', '1.0.0', `git+ssh://example.test/git#${'b'.repeat(40)}`],
    at(REGISTRY, '@s/up', '1.1.0'),
    ['swapped', ...at(REGISTRY, 'other', '1.0.0').slice(1)],
    ['unnamed', '1.0.0'],
    at('https://me:hunter2@elsewhere.test', 'new', '1.0.0'),
  ];
  t.strictSame(
    await told({
      'before/package-lock.json': lock(before),
      'after/package-lock.json': lock(after),
    }),
    [
      `1 npm package from another source | swapped 1.0.0 from ${REGISTRY}/other/-/x-1.0.0.tgz (was ${REGISTRY})`,
      '1 npm package added | new 1.0.0 from https://[hidden]@elsewhere.test',
      '1 npm package upgraded | @s/up 1.0.0 -> 1.1.0',
      '1 npm package changed | git 1.0.0 (commit aaaaaaa -> bbbbbbb)',
    ],
  );
});

tap.test('global packages, without what they bring along', { skip }, async (t) => {
  const installed = (side, folder, name, version) => ({
    [`${side}/lib/node_modules/${folder}/package.json`]: JSON.stringify({ name, version }),
  });
  t.strictSame(
    await told({
      ...installed('before', '@a/tool', '@a/tool', '1.0.0'),
      ...installed('after', '@a/tool', '@a/tool', '1.0.0-beta'),
      ...installed('before', 'gone', 'gone', '2.0.0'),
      ...installed('after', 'nice', 'other', '3.0.0'),
      ...installed('after', 'nice/node_modules/inner', 'inner', '1.0.0'),
      ...installed('after', 'nice/lib/node_modules/inner', 'inner', '1.0.0'),
      'after/lib/node_modules/mine': '->../../mine',
      'after/lib/node_modules/broken/package.json': '{',
    }),
    [
      '2 global npm packages added | mine linked from ../../mine | nice (alias of other) 3.0.0',
      '1 global npm package downgraded | @a/tool 1.0.0 -> 1.0.0-beta',
      '1 global npm package removed | gone 2.0.0',
    ],
  );
});

tap.test("Debian's: those asked for, and other architectures", { skip }, async (t) => {
  const entry = (name, architecture, more) =>
    `Package: ${name}\nArchitecture: ${architecture}\n${more}\n\n`;
  const installed = (name, architecture, version) =>
    entry(name, architecture, `Status: install ok installed\nVersion: ${version}`);
  const base = installed('dpkg', 'amd64', '1') + installed('libc6', 'amd64', '2');
  t.strictSame(
    await told({
      'before/var/lib/dpkg/status': base + installed('wine', 'all', '1.1.1n-0+deb11u5'),
      'after/var/lib/dpkg/status':
        base + installed('libc6', 'i386', '2') + installed('wine', 'all', '1.1.1w-0+deb11u1'),
      'after/var/lib/apt/extended_states': entry('libc6', 'i386', 'Auto-Installed: 1'),
    }),
    [
      '1 Debian package upgraded | wine 1.1.1n-0+deb11u5 -> 1.1.1w-0+deb11u1',
      '1 Debian package added | libc6:i386 2',
    ],
  );
});

tap.test('the examples of each rule of order', async (t) => {
  for (const [order, text] of [
    [
      semver,
      `0.9.0 1.0.0-1 1.0.0-alpha 1.0.0-alpha.1 1.0.0-alpha.beta 1.0.0-beta.2 1.0.0-beta.11
       1.0.0-rc.1 1.0.0=1.0.0+build 1.9.0 1.10.0`,
    ],
    [
      pep440,
      `1.dev0 1.0.dev456 1.0a1=1.0-ALPHA.1 1.0a2.dev456 1.0a12 1.0b2 1.0b2.post345.dev456
       1.0b2.post345 1.0rc1=1.0c1=1.0preview1 1.0=1.0.0=v1 1.0+abc.5 1.0+abc.7 1.0+5
       1.0.post456.dev34 1.0.post456=1.0-456 1.0.15 1.1.dev1 2024.1 1!0.1`,
    ],
    [
      debian,
      '1.0~~ 1.0~rc1-5 1.0=1.0-0=0:1.00 1.0-1~bpo1 1.0-1 1.0-1+b1 1.0a 1.0+dfsg 1.0.1 1:0.1',
    ],
  ]) {
    const ranked = text.split(/\s+/).flatMap((same, rank) => same.split('=').map((v) => [v, rank]));
    const wrong = ranked.flatMap(([a, x]) =>
      ranked.flatMap(([b, y]) => (Math.sign(order(a, b)) === Math.sign(x - y) ? [] : `${a} ${b}`)),
    );
    t.strictSame(wrong, []);
  }
  t.strictSame([semver('1.0', '1.0.0'), pep440('1', 'one')], [undefined, undefined]);
});

tap.test('the order is that of dpkg itself', { skip: needsProgram('dpkg') }, async (t) => {
  const version = fc.stringMatching(/^([01]:)?[01][019aZ.+~]{0,3}(-[01a.+~]{1,2})?$/);
  const sorted = fc.sample(version, { seed: 1, numRuns: 150 }).sort(debian);
  const claims = sorted
    .slice(1)
    .map((next, at) => `${sorted[at]} ${debian(sorted[at], next) === 0 ? 'eq' : 'lt'} ${next}\n`);
  const script =
    'while read -r a is b; do dpkg --compare-versions $a $is $b || echo $a $is $b; done';
  const { stdout, stderr } = spawnSync('sh', ['-c', script], { input: claims.join('') });
  t.equal(`${stdout}${stderr}`, '');
});
