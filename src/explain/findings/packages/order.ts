// The order of versions, by each ecosystem's own rule.

/** Negative if `a` is the older one. Undefined if either is no version by that rule. */
export type VersionOrder = (a: string, b: string) => number | undefined;

/** A number comes before a text, and a list before a longer one that begins with it. */
type Key = bigint | string | Key[];

function compareKeys(a: Key, b: Key): number {
  if (Array.isArray(a) && Array.isArray(b)) {
    for (const [index, part] of a.entries()) {
      const other = b[index];
      const order = other === undefined ? 1 : compareKeys(part, other);
      if (order !== 0) return order;
    }
    return a.length - b.length;
  }
  if (typeof a !== typeof b) return typeof a === 'bigint' ? -1 : 1;
  return a < b ? -1 : Number(a > b);
}

const byKey =
  (keyOf: (version: string) => Key | undefined): VersionOrder =>
  (a, b) => {
    const [first, second] = [keyOf(a), keyOf(b)];
    return first === undefined || second === undefined ? undefined : compareKeys(first, second);
  };

const numberOrText = (part: string): Key => (/^\d+$/.test(part) ? BigInt(part) : part);

/** Semantic Versioning 2.0, for npm and Cargo. A pre-release comes before its release. */
export const semver = byKey((version) => {
  const [, release, pre] = /^v?(\d+\.\d+\.\d+)(?:-([\w.-]+))?(?:\+.*)?$/.exec(version) ?? [];
  if (!release) return undefined;
  return [release.split('.').map(BigInt), pre ? [0n, ...pre.split('.').map(numberOrText)] : [1n]];
});

const PEP_440 = new RegExp(
  String.raw`^v?(?:(?<epoch>\d+)!)?(?<release>\d+(?:\.\d+)*)` +
    String.raw`(?:[-_.]?(?<stage>a|alpha|b|beta|c|rc|pre|preview)[-_.]?(?<pre>\d*))?` +
    String.raw`(?:(?:-(?=\d)|[-_.]?(?:post|rev|r)[-_.]?)(?<post>\d*))?` +
    String.raw`(?:[-_.]?dev[-_.]?(?<dev>\d*))?(?:\+(?<local>[a-z\d]+(?:[-_.][a-z\d]+)*))?$`,
);

/** Python's: 1.0.dev1 < 1.0a1 < 1.0rc1 < 1.0 = 1.0.0 < 1.0+local < 1.0.post1 */
export const pep440 = byKey((version) => {
  const parts = PEP_440.exec(version.toLowerCase())?.groups;
  if (!parts) return undefined;
  const { epoch = '', release = '', stage, pre = '', post, dev, local } = parts;
  const numbers = release.split('.').map(BigInt);
  while (numbers.at(-1) === 0n) numbers.pop();
  const unstaged = post === undefined && dev !== undefined ? '' : 'final';
  return [
    BigInt(epoch),
    numbers,
    stage ? [/^[ab]/.exec(stage)?.[0] ?? 'c', BigInt(pre)] : [unstaged],
    post === undefined ? -1n : BigInt(post),
    dev === undefined ? 'final' : BigInt(dev),
    // Here, a text comes before a number.
    local?.split(/[-_.]/).map((part) => [BigInt(/^\d+$/.test(part)), numberOrText(part)]) ?? [],
  ];
});

/** "~" comes before the end, which is 0, and letters come before all other signs. */
function debianWeight(character: string): bigint {
  if (character === '~') return -1n;
  return BigInt(character.charCodeAt(0) + (/[a-z]/i.test(character) ? 0 : 256));
}

/** Runs of other characters and of digits take turns. After the end, both are empty. */
function debianPart(text: string): Key {
  const runs = [...text.matchAll(/(\D*)(\d*)/g)].map(([, signs = '', digits = '']): Key => [
    [...[...signs].map(debianWeight), 0n],
    BigInt(digits),
  ]);
  // The last match is the empty one. Without another before it, no revision would not equal "0".
  return text === '' ? [...runs, ...runs] : runs;
}

/** dpkg's, for [epoch:]upstream[-revision]: see deb-version(7). */
export const debian = byKey((version) => {
  const [, epoch = '', upstream, revision = ''] =
    /^(?:(\d+):)?(.+?)(?:-([^-]*))?$/.exec(version) ?? [];
  return upstream ? [BigInt(epoch), debianPart(upstream), debianPart(revision)] : undefined;
});
