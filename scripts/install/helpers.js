// Checks the C helpers in an unpacked tarball.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../build/files.js';
import { must } from './stage.js';

const LINUX_HELPERS = {
  x64: { elfMachine: 62, emulator: 'qemu-x86_64' },
  arm64: { elfMachine: 183, emulator: 'qemu-aarch64' },
};

/** Offsets in the header of a 64-bit ELF file: see elf(5). */
const ELF = { machine: 18, segmentTable: 32, segmentSize: 54, segmentCount: 56 };
/** The type of the segment that names a dynamic loader. */
const PT_INTERP = 3;

function checkStatic(file, arch) {
  const elf = readFileSync(file);
  const { elfMachine } = LINUX_HELPERS[arch];
  assert.equal(elf.readUInt16LE(ELF.machine), elfMachine, `${file} is not for ${arch}`);
  const table = Number(elf.readBigUInt64LE(ELF.segmentTable));
  for (let index = 0; index < elf.readUInt16LE(ELF.segmentCount); index++) {
    const type = elf.readUInt32LE(table + index * elf.readUInt16LE(ELF.segmentSize));
    assert.notEqual(type, PT_INTERP, `${file} needs a dynamic loader`);
  }
}

/** The option that whatif starts its helper with. Read from the source, so it needs no build. */
function protocolOption() {
  const source = readFileSync(join(root, 'src/base/helper/protocol.ts'), 'utf8');
  const [, version] = /^export const PROTOCOL_VERSION = (\d+);$/m.exec(source);
  return `--protocol=${version}`;
}

/** Asks for the stat of a file, in the format of native/common/wire.h. */
function checkAnswers(helper, arch, file) {
  const body = Buffer.from(['2', 'stat', file, ''].join('\0'));
  const input = Buffer.concat([Buffer.from(Uint32Array.of(body.length).buffer), body]);
  const emulator = arch === process.arch ? [] : [LINUX_HELPERS[arch].emulator];
  const answer = must([...emulator, helper, protocolOption(), 'files'], { input, stdio: 'pipe' });
  const [, , , , size] = JSON.parse(answer.split('\n')[0]);
  assert.equal(size, readFileSync(file).length);
}

/** The Windows helper is run by `npm run test:wine`. */
export function checkHelpers(unpacked) {
  const directory = join(unpacked, 'dist/helper');
  assert.deepEqual(readdirSync(directory).sort(), ['linux-arm64', 'linux-x64', 'win32-x64.exe']);
  for (const arch of Object.keys(LINUX_HELPERS)) {
    const helper = join(directory, `linux-${arch}`);
    checkStatic(helper, arch);
    checkAnswers(helper, arch, join(unpacked, 'package.json'));
  }
}
