// The chunks of AVI and WAV files.

export interface Chunk {
  readonly bodyStart: number;
  /** As stated, so perhaps beyond the file. */
  readonly end: number;
}

const CHUNKS_MAX = 256;

export function isRiff(head: Buffer, form: string): boolean {
  return head.toString('latin1', 0, 4) === 'RIFF' && head.toString('latin1', 8, 12) === form;
}

/** The first chunk of each name that begins in `head`. Lists go by their type, and are entered, except the media. */
export function chunksIn(head: Buffer): Map<string, Chunk> {
  const chunks = new Map<string, Chunk>();
  for (let at = 12, count = 0; at + 12 <= head.length && count < CHUNKS_MAX; count++) {
    const isList = head.toString('latin1', at, at + 4) === 'LIST';
    const name = isList ? head.toString('latin1', at + 8, at + 12) : head.toString('latin1', at, at + 4);
    const bodyBytes = head.readUInt32LE(at + 4);
    const chunk = { bodyStart: at + (isList ? 12 : 8), end: at + 8 + bodyBytes };
    if (!chunks.has(name)) chunks.set(name, chunk);
    if (name === 'movi' || name === 'data') break;
    at = isList ? chunk.bodyStart : chunk.end + (bodyBytes % 2);
  }
  return chunks;
}

/** A program that writes to a pipe cannot go back to fill in a length. */
export function isUnstated({ bodyStart, end }: Chunk): boolean {
  return end <= bodyStart || end - bodyStart >= 0xffff_fff0;
}
