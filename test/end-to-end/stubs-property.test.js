// Random moves, links and changes of attributes of large files, which root's overlays do not copy.
// Each case takes one of the routes by which a sandbox's files can be read or reach the host. SEED
// and RUNS in the environment widen the search.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import fc from 'fast-check';
import tap from 'tap';
import { during } from '../helpers/during.js';
import { playAs } from '../helpers/fixture.js';
import { operations, play, rehearse, settings, undoAll } from '../helpers/random.js';
import { command, root } from '../helpers/users.js';

const test = playAs(tap, [root]);

const FILES = ['a', 'b', 'c', 'd/a', 'd/b', 'e/a'];
const file = fc.constantFrom(...FILES);
const OF_DIRECTORIES = [
  ['rename', 'd', 'f'],
  ['rename', 'e', 'd/e'],
  ['remove', 'd'],
  ['mkdir', 'f'],
  ['swap', 'd', 'e'],
];

const start = operations(['relink', 'remove', 'chown'], file, 0, 2).map((rest) => [
  ['mkdir', 'd'],
  ['mkdir', 'e'],
  ...FILES.map((path, index) => ['large', path, '', index]),
  ...rest,
]);

const run = fc
  .tuple(
    operations(
      'move move move move swap relink chmod chown time grow large remove sum'.split(' '),
      fc.constantFrom(...FILES, ...FILES, 'g', 'f/a', 'f/g'),
      3,
      8,
    ),
    fc.array(fc.constantFrom(...OF_DIRECTORIES), { maxLength: 1 }),
    fc.nat(6),
  )
  .map(([steps, others, at]) => [['move', 'c', 'h'], ...steps.toSpliced(at, 0, ...others)]);

const quoted = (words) => words.map((word) => `'${word}'`).join(' ');
const digestsIn = (tree) => Object.values(tree).flatMap((entry) => entry.match(/\w{40}/) ?? []);
const contentsOf = (tree) =>
  Object.fromEntries(
    Object.entries(tree).flatMap(([path, entry]) => digestsIn([entry]).map((sum) => [path, sum])),
  );

const withoutTimes = (tree) =>
  Object.entries(tree).map(([path, entry]) => [path, entry.split(' @')[0]]);

/** One case. `first` and `second` are commands, and `path` is one of the files. */
class Trial {
  constructor(f, drawn) {
    Object.assign(this, { f }, drawn);
  }

  rehearse(...commands) {
    Object.assign(this, rehearse(this.f, this.start, commands, { times: true }));
  }

  /** Runs the next of the rehearsed commands. */
  run(steps, flags = ['--name', 'box']) {
    const { status, stdout, stderr } = this.f.whatif([...flags, ...play(steps)]);
    assert.equal(status, 0, stderr);
    assert.equal(stdout, this.outputs.shift());
  }

  get host() {
    return this.f.tree(this.f.project, { times: true });
  }

  /** Commits what is left. What comes from a layer may get a new mtime, for the sake of builds. */
  end(name = 'box', keepsTimes = true) {
    this.f.must(['commit', name]);
    const comparable = keepsTimes ? (tree) => tree : withoutTimes;
    assert.deepEqual(comparable(this.host), comparable(this.wanted));
    undoAll(this.f, this.before);
  }

  one(flags) {
    this.rehearse(this.first);
    this.run(this.first, flags);
  }

  two(between, flags = [], keepsTimes = true) {
    this.rehearse(this.first, this.second);
    this.run(this.first);
    between();
    this.run(this.second, ['--name', 'box', ...flags]);
    this.end('box', keepsTimes);
  }

  /** The host may have any of the versions that were made, and no other bytes. */
  checkKnown(...trees) {
    const known = new Set([this.before, this.wanted, ...trees].flatMap(digestsIn));
    assert.deepEqual(
      digestsIn(this.host).filter((sum) => !known.has(sum)),
      [],
    );
  }

  /** After the host has changed a file: it is refused whole, or each file that is written is right. */
  commitOverEdit() {
    const edited = this.host;
    for (const flags of [[], ['--force']]) {
      const { status, stderr } = this.f.whatif(['commit', 'box', ...flags]);
      if (status === 0) return this.checkKnown(edited);
      assert.match(stderr, /nothing was committed/);
      assert.deepEqual(this.host, edited);
    }
  }
}

const ROUTES = {
  'a commit, an undo and a redo'(c) {
    c.one();
    assert.doesNotMatch(c.f.must(['diff', 'box']).stdout, /Binary|cannot/);
    c.f.must(['commit', 'box']);
    assert.deepEqual(c.host, c.wanted);
    assert.doesNotMatch(c.f.must(['show']).stdout, /Binary|cannot/);
    c.f.must(['undo']);
    assert.deepEqual(c.host, c.before);
    c.f.must(['redo']);
    assert.deepEqual(c.host, c.wanted);
  },
  'two commits, and a redo as a sandbox'(c) {
    c.rehearse(c.first, c.second);
    c.run(c.first, ['-y']);
    c.run(c.second, ['-y']);
    assert.deepEqual(c.host, c.wanted);
    undoAll(c.f, c.before);
    c.one(['-y']);
    c.f.must(['undo']);
    c.f.must(['redo', '--name', 'box']);
    c.end('box', false);
  },
  'a second run': (c) => c.two(() => {}),
  'a second run on the clone': (c) => c.two(() => {}, ['--backend', 'clone']),
  'a second run that is frozen': (c) => c.two(() => {}, ['--frozen']),
  'a partial commit and a second run': (c) =>
    c.two(() => c.f.must(['commit', 'box', c.filter, c.path])),
  'a partial commit and the rest'(c) {
    c.one();
    c.f.must(['commit', 'box', c.filter, c.path]);
    c.end();
  },
  'a rewind': (c) =>
    c.two(() => {
      c.f.must(['checkpoint', 'box']);
      c.f.must(['--name', 'box', ...play(c.regretted)]);
      c.f.must(['rewind', 'box', '--to', '1']);
    }),
  'a rewind past a partial commit': (c) =>
    c.two(
      () => {
        c.f.must(['checkpoint', 'box']);
        c.f.must(['--name', 'box', ...play([...c.regretted, ['write', 'stays', '', 0]])]);
        c.f.must(['commit', 'box', '--only', c.path]);
        c.f.must(['rewind', 'box', '--to', '1']);
      },
      [],
      false,
    ),
  async 'a rewind while the command runs'(c) {
    c.rehearse(c.first, c.second);
    const [first, regretted, second] = [c.first, c.regretted, c.second].map((steps) =>
      quoted(play(steps)),
    );
    const line = `${first}; ${quoted([process.execPath, command])} checkpoint; ${regretted}`;
    const rewind = () => c.f.must(['rewind', 'box', '--to', '1']);
    const { status, stdout, stderr } = await during(c.f, ['--name', 'box'], line, rewind, second);
    assert.equal(status, 0, stderr);
    assert.equal(stdout.split('ready\n')[1], c.outputs[1]);
    c.end();
  },
  'a layer'(c) {
    c.rehearse(c.first, c.second);
    c.run(c.first);
    c.run(c.second, ['--name', 'top', '-L', 'box']);
    c.end('top', false);
  },
  'a sandbox on another filesystem'(c) {
    const store = c.f.sh('mktemp -d /dev/shm/whatif-test-XXXXXX').trim();
    const usual = c.f.env.WHATIF_HOME;
    c.f.env.WHATIF_HOME = join(store, 'store');
    try {
      c.one();
      c.end();
    } finally {
      c.f.env.WHATIF_HOME = usual;
      c.f.exec(['rm', '-rf', store]);
    }
  },
  async 'a killed run'(c) {
    c.rehearse(c.first);
    const line = `${quoted(play(c.first))}; echo ready; read line`;
    const { child, printed, ended } = c.f.start(['--name', 'box', line]);
    await printed('ready');
    child.kill('SIGKILL');
    await ended;
    c.f.must(['commit', 'box', '--force']);
    assert.deepEqual(c.host, c.wanted);
  },
  'a script'(c) {
    c.one();
    const script = join(c.f.top, 'script');
    c.f.exec(['rm', '-f', script]);
    c.f.must(['export', 'box', '--format', 'script', '-o', script]);
    c.f.sh(`sh ${script}`);
    assert.deepEqual(contentsOf(c.host), contentsOf(c.wanted));
  },
  'a patch and a tar layer'(c) {
    c.one();
    const [patch, tar, out] = ['patch', 'layer.tar', 'out'].map((name) => join(c.f.top, name));
    c.f.sh(`rm -rf ${patch} ${tar} ${out}; mkdir -p ${out}${c.f.project}`);
    c.f.whatif(['export', 'box', '--format', 'patch', '-o', patch]);
    c.f.must(['export', 'box', '--format', 'tar', '-o', tar]);
    c.f.sh(`tar -xf ${tar} -C ${out}; git apply ${patch}`);
    const wanted = contentsOf(c.wanted);
    const inLayer = contentsOf(c.f.tree(out + c.f.project));
    assert.deepEqual({ ...wanted, ...inLayer }, wanted);
    assert.deepEqual(contentsOf(c.host), wanted);
  },
  'a discard of some paths'(c) {
    c.one();
    c.f.whatif(['discard', 'box', '--', c.path]);
    c.f.must(['commit', 'box']);
    c.checkKnown();
    undoAll(c.f, c.before);
  },
  'an edit of the host while the sandbox waits'(c) {
    c.one();
    c.f.exec(play(c.edit));
    c.commitOverEdit();
  },
  async 'an edit of the host during the run'(c) {
    c.rehearse(c.first);
    await during(c.f, ['--name', 'box'], quoted(play(c.first)), () => c.f.exec(play(c.edit)), ':');
    c.commitOverEdit();
  },
};

const cases = fc.record({
  start,
  first: run,
  second: run,
  regretted: run,
  filter: fc.constantFrom('--only', '--ignore'),
  path: fc.constantFrom(...FILES, 'd', 'f', 'h'),
  edit: operations(
    ['write', 'append', 'remove', 'move', 'copy'],
    fc.constantFrom('c', ...FILES),
    1,
    2,
  ),
});

Object.entries(ROUTES).forEach(([name, route], index) => {
  test(name, async (t, f) => {
    const holds = async (drawn) => void (await route(new Trial(f, drawn)));
    const own = { ...settings(1), includeErrorInReport: true };
    await t.resolves(fc.assert(fc.asyncProperty(cases, holds), { ...own, seed: own.seed + index }));
  });
});
