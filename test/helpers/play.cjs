// node play.cjs OPERATIONS: carries out file operations, given as JSON, and prints how each one ended.
const fs = require('node:fs');

const ACTIONS = {
  write: (path, _, n) => fs.writeFileSync(path, `text ${n}\n`),
  append: (path, _, n) => fs.appendFileSync(path, `more ${n}\n`),
  open: (path) => fs.closeSync(fs.openSync(path, 'r+')),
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
