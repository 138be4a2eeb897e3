// Preloaded into whatif. Says "syncfs" on stderr whenever the helper is asked to flush a filesystem.
// With FAIL_SYNCFS set, it answers in the helper's place, with EIO.
const childProcess = require('node:child_process');
const { writeSync } = require('node:fs');

const STOPPED_BY_EIO = '{"event":"stopped","index":0,"errno":5}\n';

const { spawn } = childProcess;
childProcess.spawn = (file, words, options) => {
  const child = spawn(file, words, options);
  if (!words.includes('files') || !words[0].startsWith('--protocol=')) return child;
  const write = child.stdin.write.bind(child.stdin);
  child.stdin.write = (message) => {
    if (!message.includes('\0syncfs\0')) return write(message);
    writeSync(2, 'syncfs\n');
    return process.env.FAIL_SYNCFS ? child.stdout.push(STOPPED_BY_EIO) : write(message);
  };
  return child;
};
