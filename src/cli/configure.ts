// Adds what the configuration files and the profile say to the options of the command line.
import type { Console } from './console.js';
import type { Invocation } from './parse.js';

export const configure: (invocation: Invocation, console: Console) => Promise<void> = () =>
  Promise.resolve();
