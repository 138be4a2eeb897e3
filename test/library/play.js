// Plays a test of the built library in this process, with a fixture's home and store.
import { Fixture } from '../helpers/fixture.js';
import { skipIfLacking } from '../helpers/programs.js';
import { isRoot, needsOverlay, root, user } from '../helpers/users.js';

const me = isRoot ? root : user;

/** The body gets the options that aim a run at the fixture. */
export function playOn(tap, backends = ['overlay', 'clone']) {
  const skip = needsOverlay(me);
  return (name, body) =>
    backends.forEach((backend) =>
      tap.test(`${name}, on ${backend}`, { skip }, async (t) => {
        const f = new Fixture(t, me);
        Object.assign(process.env, { HOME: f.home, WHATIF_HOME: f.store });
        await skipIfLacking(t, () => body(t, f, { cwd: f.project, backend }));
      }),
    );
}

export const listed = (f, changes) =>
  changes.map(({ kind, path }) => `${kind} ${path.replace(`${f.project}/`, '')}`);
