// A commit with every kind of step, for the tests that cut it off.
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { CLEAR } from './faithful.js';

const START =
  'mkdir -p gone/deep lib was-dir other; for f in edit drop mode was-file gone/deep/f lib/a was-dir/f other/edit other/drop; do echo $f > $f; done';
const RUN = `echo new >> edit; rm drop; chmod 600 mode; rm -r gone; mv lib src; rm was-file; mkdir was-file; rm -r was-dir; echo f > was-dir
  mkdir -p new/deep; echo n > new/deep/f; chmod 500 new/deep; echo new >> other/edit; rm other/drop; echo o > other/new`;

export const sabotage = (how, step) => ({
  env: {
    SABOTAGE: `${how}:${step}`,
    NODE_OPTIONS: `--require ${JSON.stringify(fileURLToPath(new URL('sabotage.cjs', import.meta.url)))}`,
  },
});

export class MixedPlan {
  /** `other` may be a mount point. */
  constructor(fixture) {
    this.f = fixture;
    this.#start();
    this.old = fixture.tree();
    fixture.sh(RUN);
    this.new = fixture.tree();
  }

  #start() {
    this.f.sh(
      `${CLEAR.replace('-delete', '! -name other -delete')}; chmod -R u+rwx "$WHATIF_HOME" 2> /dev/null || :; rm -rf "$WHATIF_HOME"; ${START}`,
    );
  }

  /** Leaves the old tree, and the sandbox "box". */
  prepare() {
    this.#start();
    this.f.must(['--name', 'box', RUN]);
  }

  /** "old", "new", or else the tree. */
  state() {
    const tree = this.f.tree();
    return ['old', 'new'].find((name) => isDeepStrictEqual(tree, this[name])) ?? tree;
  }
}
