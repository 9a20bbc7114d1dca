import type { ArrayState } from '../array/array-state.js';

/** For each disk. Beyond this, all that it has cached is deleted when it returns. */
const IDS_MAX = 10_000;

/** Remembers, in the state folder, the files that were removed while their stripes could not be deleted. */
export class Discards {
  constructor(private readonly state: ArrayState) {}

  has(diskId: string, id: string): boolean {
    const discarded = this.state.records.get(diskId)?.discarded;
    return discarded === 'all' || discarded?.includes(id) === true;
  }

  /** Resolves when that is durable. */
  add(diskId: string, id: string): Promise<void> {
    const record = this.state.records.get(diskId);
    if (record && record.discarded !== 'all' && !this.has(diskId, id)) {
      const ids = record.discarded ?? [];
      record.discarded = ids.length < IDS_MAX ? [...ids, id] : 'all';
      this.state.recordsChanged();
    }
    return this.state.saved;
  }

  /** Call this as a scan begins, and its result once the scan has deleted all that it should. Undefined if that is nothing. */
  beginScan(diskId: string): (() => void) | undefined {
    const before = this.state.records.get(diskId)?.discarded;
    if (!before) return undefined;
    return () => {
      const record = this.state.records.get(diskId);
      if (record?.discarded !== before) return;
      record.discarded = undefined;
      this.state.recordsChanged();
    };
  }
}
