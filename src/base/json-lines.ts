// Parses a stream that has one JSON value on each line.

const NEWLINE = 0x0a;

export class JsonLines {
  /** The chunks of a line that has not ended yet. */
  #unfinished: Buffer[] = [];

  /** Takes a chunk that may end anywhere, and gives the values of the lines that it ends. */
  push(chunk: Buffer): unknown[] {
    const end = chunk.lastIndexOf(NEWLINE);
    // A copy, since the caller may use its buffer again.
    const rest = Buffer.from(chunk.subarray(end + 1));
    if (end < 0) {
      this.#unfinished.push(rest);
      return [];
    }
    const lines = Buffer.concat([...this.#unfinished, chunk.subarray(0, end)]).toString();
    this.#unfinished = [rest];
    // One parse for many lines is about twice as fast as one for each.
    return JSON.parse(`[${lines.replaceAll('\n', ',')}]`) as unknown[];
  }
}
