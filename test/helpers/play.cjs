// node play.cjs OPERATIONS: carries out file operations, given as JSON, and prints how each one ended.
const { createHash } = require('node:crypto');
const fs = require('node:fs');

/** Makes a file by way of a free name, or (for an odd `n`) after removing the old one. */
function replace(path, other, n, make) {
  fs.lstatSync(path);
  if (path === other) return;
  const place = n % 2 ? other : `${other}.new`;
  fs.rmSync(place, { force: true });
  make(place);
  if (place === other) return;
  fs.renameSync(place, other);
  // It stays if both are names of one file.
  fs.rmSync(place, { force: true });
}

function copyWithTimes(path, to) {
  const { atime, mtime } = fs.statSync(path);
  fs.copyFileSync(path, to);
  fs.utimesSync(to, atime, mtime);
}

const ACTIONS = {
  // As `ln -f` and `cp -p --remove-destination`.
  relink: (path, other, n) => replace(path, other, n, (to) => fs.linkSync(path, to)),
  copy: (path, other, n) => replace(path, other, n, (to) => copyWithTimes(path, to)),
  move(path, other) {
    fs.renameSync(path, other);
    if (path !== other) fs.rmSync(path, { force: true });
  },
  show: (path) => console.log(fs.readFileSync(path, 'utf8')),
  write: (path, _, n) => fs.writeFileSync(path, `text ${n}\n`),
  append: (path, _, n) => fs.appendFileSync(path, `more ${n}\n`),
  open: (path) => fs.closeSync(fs.openSync(path, 'r+')),
  // Root's overlays copy no file of this size. All have one size, and many one mtime.
  large(path, _, n) {
    fs.writeFileSync(path, `line of ${n}\n`.repeat(7000));
    fs.utimesSync(path, 1e9, 1e9 + (n % 2));
  },
  grow(path, _, n) {
    fs.appendFileSync(path, `more ${n}\n`);
    fs.utimesSync(path, 1e9, 1.6e9 + n);
  },
  swap(path, other) {
    if (fs.lstatSync(path).ino === fs.lstatSync(other).ino) return;
    fs.renameSync(path, 'spare');
    fs.renameSync(other, path);
    fs.renameSync('spare', other);
  },
  sum: (path) => console.log(createHash('sha1').update(fs.readFileSync(path)).digest('hex')),
  chown: (path, _, n) => fs.lchownSync(path, n % 3, n % 2),
  mkdir: (path) => fs.mkdirSync(path, { recursive: true }),
  remove: (path) => fs.rmSync(path, { recursive: true }),
  rmdir: (path) => fs.rmdirSync(path),
  rename: (path, other) => fs.renameSync(path, other),
  link: (path, other) => fs.linkSync(path, other),
  // These lead nowhere, so that no later operation can leave the tree.
  symlink: (path, _, n) => fs.symlinkSync(`nowhere/${n}`, path),
  chmod: (path, _, n) => fs.chmodSync(path, [0o700, 0o755, 0o555, 0o775][n % 4]),
  time: (path, _, n) => fs.lutimesSync(path, 1e9 + n, 1e9 + n),
};

for (const [name, ...operands] of JSON.parse(process.argv[2])) {
  try {
    ACTIONS[name](...operands);
    console.log(name, 'done');
  } catch {
    console.log(name, 'failed');
  }
}
