// Preloaded into whatif. SABOTAGE=kill:N, fail:N or interrupt:N acts at its Nth change to any file,
// be that made by Node or, in the middle of a batch, by the helper. It says "sabotaged" on stderr if
// it got that far.
const childProcess = require('node:child_process');
const fs = require('node:fs');

const [how, at] = process.env.SABOTAGE.split(':');
let left = Number(at);
const HARMLESS =
  /^[?!]?(stat|same|extended|walk|origin|foreign|writers|written|intact|expect|end|fsync|syncfs)$/;

function isDue() {
  if (--left !== 0) return false;
  fs.writeSync(2, 'sabotaged\n');
  return true;
}

for (const name of how === 'kill' ? ['renameSync', 'mkdirSync'] : []) {
  const real = fs[name];
  fs[name] = (...words) => (isDue() ? process.kill(process.pid, 'SIGKILL') : real(...words));
}

function parse(message) {
  const fields = message.toString('latin1', 4).split('\0').slice(0, -1);
  const operations = [];
  while (fields.length > 0) operations.push(fields.splice(0, Number(fields.shift())));
  return operations;
}

function format(operations) {
  const message = Buffer.from(
    `size${operations
      .flatMap((words) => [words.length, ...words])
      .map((field) => `${field}\0`)
      .join('')}`,
    'latin1',
  );
  message.writeUInt32LE(message.length - 4);
  return message;
}

const { spawn } = childProcess;
let dying = false;
childProcess.spawn = (file, words, options) => {
  const child = spawn(file, words, options);
  if (!words.includes('files') || !words[0].startsWith('--protocol=')) return child;
  const write = child.stdin.write.bind(child.stdin);
  child.stdin.write = (message) => {
    if (dying) return true;
    const operations = parse(message);
    // An operation that may fail unnoticed is no failure to test.
    const index = operations.findIndex(
      ([name]) => !HARMLESS.test(name) && !(how === 'fail' && /^[?!]/.test(name)) && isDue(),
    );
    if (index < 0) return write(message);
    if (how === 'interrupt') return (process.emit('SIGINT'), write(message));
    if (how === 'fail')
      return write(format([...operations.slice(0, index), ['rmdir', '/nonexistent/sabotage']]));
    dying = true;
    child.stdout
      .removeAllListeners('data')
      .resume()
      .on('end', () => process.kill(process.pid, 'SIGKILL'));
    return child.stdin.end(format(operations.slice(0, index)));
  };
  return child;
};
