// The helper's executor, with a trap that springs at the Nth operation which changes a file.
import { nativeExecutor as realExecutor } from '#src/base/fs/native-executor.js';

const CHANGES_NOTHING = /^[?!]?(expect|end|fsync|syncfs)$/;

export const trap = {
  /** How many more changes go through. */
  left: Infinity,
  /** Called in place of the next. It may throw; otherwise the batch goes on. */
  spring: undefined,
  /** While this is set, nothing is carried out, as if the process had been killed. */
  isDead: false,
};

export function nativeExecutor(helper) {
  const real = realExecutor(helper);
  return {
    ask: (...words) => real.ask(...words),
    walk: (...words) => real.walk(...words),
    async perform(operations, turn, monitor) {
      await turn;
      if (trap.isDead) throw new Error('killed');
      // A batch cannot be cut within a conditional block, which is not the way forward anyway.
      const isConditional = operations.some(([name]) => name === 'end');
      const index = operations.findIndex(
        ([name]) => !isConditional && !CHANGES_NOTHING.test(name) && --trap.left === 0,
      );
      if (index < 0) return real.perform(operations, undefined, monitor);
      await real.perform(operations.slice(0, index));
      trap.spring(operations[index]);
      return real.perform(operations.slice(index));
    },
  };
}
