// Preloaded into whatif. Says "syncfs" on stderr whenever the helper is asked to flush a filesystem.
// With FAIL_SYNCFS set, it answers in the helper's place, with EIO.
const childProcess = require('node:child_process');
const { writeSync } = require('node:fs');

const { spawn } = childProcess;
childProcess.spawn = (file, words, options) => {
  const child = spawn(file, words, options);
  if (words[0] !== 'files') return child;
  const write = child.stdin.write.bind(child.stdin);
  child.stdin.write = (message) => {
    if (!message.includes('\0syncfs\0')) return write(message);
    writeSync(2, 'syncfs\n');
    return process.env.FAIL_SYNCFS ? child.stdout.push('"5 0"\n') : write(message);
  };
  return child;
};
