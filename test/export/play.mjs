// node play.mjs FILE: carries out the file operations that FILE lists, each case in a directory of its own.
// An operation names what exists by number, so that most succeed. Names and contents are bytes, as Latin-1.
import fs from 'node:fs';

const bytes = (text) => Buffer.from(text, 'latin1');

function list(directory, found = { all: [], files: [], directories: [directory] }) {
  for (const name of fs.readdirSync(bytes(directory), 'latin1').sort()) {
    const path = `${directory}/${name}`;
    const stats = fs.lstatSync(bytes(path));
    found.all.push(path);
    if (stats.isFile()) found.files.push(path);
    if (stats.isDirectory()) {
      found.directories.push(path);
      list(path, found);
    }
  }
  return found;
}

function play(top, { action, which, where, name, content, mode }) {
  const { all, files, directories } = list(top);
  const pick = (paths, number = which) => bytes(paths[number % paths.length] ?? `${top}/missing`);
  const place = Buffer.concat([pick(directories, where), bytes(`/${name}`)]);
  const remove = (path) => (fs.rmSync(path, { recursive: true }), path);
  const actions = {
    create: () => fs.writeFileSync(place, bytes(content), { flag: 'wx' }),
    write: () => fs.writeFileSync(pick(files), bytes(content)),
    append: () => fs.appendFileSync(pick(files), bytes(content)),
    mkdir: () => fs.mkdirSync(place),
    symlink: () => fs.symlinkSync(bytes(`-${name}`), place),
    link: () => fs.linkSync(pick(files), place),
    remove: () => remove(pick(all)),
    rename: () => fs.renameSync(pick(all), place),
    renameDirectory: () => fs.renameSync(pick(directories.slice(1)), place),
    swap: () => {
      const [a, b, spare] = [pick(all), pick(all, where), bytes(`${top}/spare`)];
      for (const [from, to] of [
        [a, spare],
        [b, a],
        [spare, b],
      ])
        fs.renameSync(from, to);
    },
    toFile: () => fs.writeFileSync(remove(pick(all)), bytes(content)),
    toDirectory: () => {
      const path = remove(pick(all));
      fs.mkdirSync(path);
      fs.writeFileSync(Buffer.concat([path, bytes(`/${name}`)]), bytes(content));
    },
    toSymlink: () => fs.symlinkSync('nowhere', remove(pick(all))),
    chmod: () => fs.chmodSync(pick(files), mode),
    chmodDirectory: () => fs.chmodSync(pick(directories), mode | 0o500),
  };
  actions[action]();
}

JSON.parse(fs.readFileSync(process.argv[2], 'utf8')).forEach((operations, index) => {
  fs.mkdirSync(`case${index}`, { recursive: true });
  for (const operation of operations) {
    try {
      play(`case${index}`, operation);
    } catch (error) {
      if (!error.code) throw error;
    }
  }
});
