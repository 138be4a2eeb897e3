// Keeps an agent's login in step between a running sandbox and the host. A refresh makes the old
// token worthless, so the host and every other sandbox need the new one at once.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Files } from '../../backends/live-view.js';
import { attempt, describe } from '../../base/errors.js';
import { perform, removeTree, statAll } from '../../base/fs/batch.js';
import { optional } from '../../base/fs/operations.js';
import { ctimeMs, mtimeMs, stampOf, type Stat } from '../../base/fs/stat.js';
import { parentOf } from '../../base/paths.js';
import { isRootUser } from '../../base/platform/user.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';
import { readIfThere, tryToRead } from '../../tree/version.js';
import { replaceOnHost } from './host-files.js';

/** Overlayfs tells no watcher of the host's changes, so both sides are polled. */
const POLL_MS = 300;
const LARGEST_LOGIN = 1e6;

const isJson = (content: Buffer): boolean =>
  attempt((): unknown => JSON.parse(content.toString())) !== undefined;

/** False for one that is half written, and so must not replace `other`. */
export const isWholeLogin = (content: Buffer, other: Buffer | undefined): boolean =>
  content.length > 0 && (isJson(content) || !other || !isJson(other));

const areEqual = (a: Buffer | undefined, b: Buffer | undefined): boolean =>
  a && b ? a.equals(b) : a === b;

class Login {
  /** What both sides last had. */
  #agreed: Buffer | undefined;
  /** The stamps of both sides at the latest poll, and when they were last compared. */
  #polled = '';
  #compared = '';
  readonly #launch = Date.now();

  /** Make it before the launch. `draft` is a free path of whatif's own. */
  constructor(
    readonly path: string,
    private readonly draft: string,
  ) {
    this.#agreed = tryToRead({ file: path });
  }

  /** The command can put a symlink anywhere on the way to `inside`. No file operation follows one. */
  async #read(inside: string): Promise<Buffer | undefined> {
    await perform([
      ['remove', this.draft],
      ['copy', inside, this.draft],
    ]);
    return readIfThere(this.draft);
  }

  async #putInside(inside: string, content: Buffer, { uid, gid }: Stat): Promise<void> {
    const beside = `${inside}.whatif`;
    await removeTree(this.draft);
    writeFileSync(raw(this.draft), content, { mode: 0o600 });
    await perform([
      ...(isRootUser ? [optional(['chown', this.draft, uid, gid])] : []),
      optional(['mkdir', parentOf(inside)]),
      ['remove', beside],
      ['copy', this.draft, beside],
      optional(['exchange', beside, inside]),
      optional(['move', beside, inside]),
      ['remove', beside],
    ]);
  }

  async poll(inside: string): Promise<void> {
    const stats = await statAll([inside, this.path]);
    const both = [stats.get(inside), stats.get(this.path)];
    const stamps = both.map((stat) => stat && stampOf(stat)).join();
    // A file that is being written does not keep its stamp from one poll to the next.
    const isAtRest = stamps === this.#polled;
    this.#polled = stamps;
    if (!isAtRest || stamps === this.#compared) return;
    if (both.every((stat) => !stat || (stat.type === 'file' && stat.size <= LARGEST_LOGIN)))
      await this.#compare(inside, both[0], both[1]);
    this.#compared = stamps;
  }

  async #compare(inside: string, ownStat?: Stat, hostStat?: Stat): Promise<void> {
    const own = ownStat && (await this.#read(inside));
    const host = readIfThere(this.path);
    // A frozen project may begin with a login that the host has refreshed since.
    const isUntouched = ownStat && ctimeMs(ownStat) < this.#launch;
    if (isUntouched && hostStat && mtimeMs(ownStat) < mtimeMs(hostStat)) this.#agreed = own;
    const hasOwnMoved = !areEqual(own, this.#agreed);
    const hasHostMoved = !areEqual(host, this.#agreed);
    const isOwnLater = !hostStat || (ownStat && mtimeMs(ownStat) >= mtimeMs(hostStat));
    if (areEqual(own, host)) {
      this.#agreed = host;
    } else if (own && hasOwnMoved && (!hasHostMoved || isOwnLater)) {
      if (!isWholeLogin(own, host)) return;
      replaceOnHost(this.path, own, hostStat ?? ownStat);
      this.#agreed = own;
    } else if (hasHostMoved) {
      if (host && !isWholeLogin(host, own)) return;
      await (host && hostStat ? this.#putInside(inside, host, hostStat) : removeTree(inside));
      this.#agreed = host;
    }
  }
}

export class Logins {
  readonly #logins: Login[];
  #timer: NodeJS.Timeout | undefined;
  #polling: Promise<void> | undefined;
  #isStopped = false;
  /** By path, how often in a row it has failed. */
  readonly #failures = new Map<string, number>();

  /** Make it before the launch. `scratch` is a directory that the command cannot reach. */
  constructor(
    paths: readonly string[],
    scratch: string,
    private readonly notice: ((message: string) => void) | undefined,
  ) {
    this.#logins = paths.map((path, index) => new Login(path, join(scratch, `login-${index}`)));
  }

  start(openFiles: () => Promise<Files>): void {
    this.#timer = setTimeout(() => {
      this.#polling = this.#pollAll(openFiles).then(() => {
        if (!this.#isStopped) this.start(openFiles);
      });
    }, POLL_MS);
  }

  async #pollAll(openFiles: () => Promise<Files>): Promise<void> {
    for (const login of this.#logins) {
      let files: Files | undefined;
      try {
        files = await openFiles();
        const inside = files.locate(login.path);
        if (inside !== undefined) await login.poll(inside);
        this.#failures.delete(login.path);
      } catch (error) {
        this.#noteFailure(login.path, error);
      } finally {
        files?.close();
      }
    }
  }

  /** One poll may fail because the command has just renamed the file, or ended. */
  #noteFailure(path: string, error: unknown): void {
    const count = (this.#failures.get(path) ?? 0) + 1;
    this.#failures.set(path, count);
    if (count === 10)
      this.notice?.(`${quotePath(path)} is not kept in step with the host: ${describe(error)}`);
  }

  /** The scan after the run finds a refresh that came later than the last poll. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    clearTimeout(this.#timer);
    await this.#polling;
  }
}
