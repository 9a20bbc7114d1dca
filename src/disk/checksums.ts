/** A managed disk keeps one CRC-32C for each block of this size. It is part of the on-disk format. */
export const CHECKSUM_BLOCK_BYTES = 65536;

/** A block differs from its checksum. The bytes of the read that lie before `offset` are good, and are in their pages. */
export class ChecksumError extends Error {
  constructor(
    path: string,
    readonly offset: number,
  ) {
    super(`${path} has a bad block at byte ${offset}`);
  }
}
