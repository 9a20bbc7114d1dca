type Numbers = Float64Array | Uint32Array | Uint8Array;

/** Rows of numbers, with a typed array for each field. The arrays are replaced as they grow. */
export class Columns<Fields extends Record<string, Numbers>> {
  length = 0;
  private capacity = 0;

  constructor(readonly fields: Fields) {}

  /** Returns the index of a new row of zeros. */
  add(): number {
    if (this.length === this.capacity) {
      this.capacity = Math.ceil(1.5 * this.capacity) + 1024;
      for (const [name, old] of Object.entries(this.fields)) {
        const grown = new (old.constructor as new (length: number) => Numbers)(this.capacity);
        grown.set(old);
        Object.assign(this.fields, { [name]: grown });
      }
    }
    return this.length++;
  }
}
