// Preloaded into whatif. It opens the file LATE_WRITER when the commit's first step is about to be
// taken, and writes to it and closes it just before the commit asks who has old versions open.
const childProcess = require('node:child_process');
const fs = require('node:fs');

const { spawn } = childProcess;
let fd;

childProcess.spawn = (file, words, options) => {
  const child = spawn(file, words, options);
  if (!words.includes('files')) return child;
  const write = child.stdin.write.bind(child.stdin);
  child.stdin.write = (message) => {
    if (message.includes('\0move\0')) fd ??= fs.openSync(process.env.LATE_WRITER, 'a');
    if (fd > 0 && message.includes('\0writers\0')) {
      fs.writeSync(fd, 'late\n');
      fs.closeSync(fd);
      fd = 0;
    }
    return write(message);
  };
  return child;
};
