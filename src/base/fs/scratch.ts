// A temporary directory for the length of one action.

/** Only its owner can enter the directory, and it is removed afterwards. */
export async function withScratchDirectory<T>(
  action: (directory: string) => Promise<T>,
): Promise<T> {
  const { default: tmp } = await import('tmp');
  const scratch = tmp.dirSync({ prefix: 'whatif', unsafeCleanup: true });
  try {
    return await action(scratch.name);
  } finally {
    scratch.removeCallback();
  }
}
