// Loaded into each whatif under Wine. It refuses two renames that Windows refuses and Wine allows,
// and notes each flush and chmod in the file that WINE_CALLS names.
const fs = require('node:fs');
const { sep } = require('node:path');

const real = { ...fs, open: fs.promises.open };
const openFiles = new Map();

const note = (call, path) => real.appendFileSync(process.env.WINE_CALLS, `${call} ${path}\n`);

fs.openSync = (path, ...rest) => {
  const fd = real.openSync(path, ...rest);
  openFiles.set(fd, String(path));
  return fd;
};

fs.closeSync = (fd) => {
  openFiles.delete(fd);
  real.closeSync(fd);
};

fs.renameSync = (from, to) => {
  const target = real.lstatSync(to, { throwIfNoEntry: false });
  const isOverReadOnly = target && !(target.mode & 0o200);
  const holdsOpenFile = [...openFiles.values()].some((path) => path.startsWith(from + sep));
  if (isOverReadOnly || holdsOpenFile) {
    const details = { code: 'EPERM', syscall: 'rename', path: from, dest: to };
    throw Object.assign(new Error('operation not permitted'), details);
  }
  real.renameSync(from, to);
};

fs.chmodSync = (path, mode) => {
  note('chmod', path);
  real.chmodSync(path, mode);
};

fs.promises.open = async (path, ...rest) => {
  const file = await real.open(path, ...rest);
  const sync = file.sync.bind(file);
  file.sync = () => sync().then(() => note('fsync', path));
  return file;
};

// Wine sets these itself, whatever the environment that it is started with.
const profile = process.env.WINE_PROFILE;
Object.assign(process.env, {
  USERPROFILE: profile,
  APPDATA: `${profile}\\AppData\\Roaming`,
  LOCALAPPDATA: `${profile}\\AppData\\Local`,
});
