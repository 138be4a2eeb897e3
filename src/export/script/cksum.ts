// What POSIX `cksum` prints, which is the one digest that every shell has. It is not zlib's CRC.
import type { ProgressMonitor } from '../../base/progress.js';
import { readData, type Version } from '../../tree/version.js';

// A sum is a polynomial over GF(2), modulo this one.
const POLYNOMIAL = 0x04c11db7;

const timesX = (sum: number): number => (sum << 1) ^ (sum < 0 ? POLYNOMIAL : 0);

function multiply(a: number, b: number): number {
  let product = 0;
  for (let bit = 31; bit >= 0; bit--) product = timesX(product) ^ ((b >>> bit) & 1 ? a : 0);
  return product;
}

const X_TO_THE_8 = 1 << 8;
const REMAINDERS = Int32Array.from({ length: 256 }, (_, byte) => multiply(byte << 24, X_TO_THE_8));

const addByte = (sum: number, byte: number): number =>
  (sum << 8) ^ (REMAINDERS[(sum >>> 24) ^ byte] ?? 0);

/** Each zero multiplies the sum by x^8, so a hole takes one step for each bit of its length. */
function addZeros(sum: number, count: number): number {
  let result = sum;
  for (let rest = count, power = X_TO_THE_8; rest > 0; rest = Math.floor(rest / 2)) {
    if (rest % 2 === 1) result = multiply(result, power);
    power = multiply(power, power);
  }
  return result;
}

export async function cksumOf(version: Version, monitor: ProgressMonitor): Promise<string> {
  const { size } = version.stat;
  let sum = 0;
  let end = 0;
  for await (const [offset, chunk] of readData(version, monitor)) {
    sum = chunk.reduce(addByte, addZeros(sum, offset - end));
    end = offset + chunk.length;
  }
  sum = addZeros(sum, size - end);
  for (let rest = size; rest > 0; rest = Math.floor(rest / 256)) sum = addByte(sum, rest % 256);
  return `${~sum >>> 0} ${size}`;
}
