// A throwaway /etc, /run and /var/lib, for tests that need accounts or services of their own.
import { privateMounts } from './mounts.js';

/** From now on, what the fixture's commands change in these directories stays in the fixture. */
export async function privateSystem(t, fixture) {
  await privateMounts(t, fixture);
  fixture.asRoot(`
    mkdir ${fixture.top}/etc
    cp -a /etc/. ${fixture.top}/etc
    mount --bind ${fixture.top}/etc /etc
    mount -t tmpfs -o mode=755 test /run
    mount -t tmpfs -o mode=755 test /var/lib`);
}
