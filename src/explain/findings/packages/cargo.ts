// Rust's packages, from the [[package]] tables of Cargo.lock.
import * as v from 'valibot';
import { packageListReader } from './compare.js';

const LOCK_FILE = v.object({
  package: v.array(v.object({ name: v.string(), version: v.string() })),
});

export const cargo = packageListReader('Cargo', /\/Cargo\.lock$/, async (text) => {
  const { parse } = await import('smol-toml');
  return v.parse(LOCK_FILE, parse(text)).package;
});
