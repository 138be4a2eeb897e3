/** Parses lines of JSON from chunks that may end anywhere. */
export class JsonLines {
  #rest: Buffer = Buffer.alloc(0);

  push(chunk: Buffer): unknown[] {
    const bytes = this.#rest.length > 0 ? Buffer.concat([this.#rest, chunk]) : chunk;
    const end = bytes.lastIndexOf(10);
    this.#rest = Buffer.from(bytes.subarray(end + 1));
    // One parse for many lines is about twice as fast as one for each.
    return end < 0
      ? []
      : (JSON.parse(`[${bytes.toString('utf8', 0, end).replaceAll('\n', ',')}]`) as unknown[]);
  }
}
