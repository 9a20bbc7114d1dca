import type { Clock } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import type { DiskAccess } from '../../scheduler/disk-access.js';
import { ArrayCache } from '../../store/cache/array-cache.js';
import { ArrayState } from './array-state.js';
import { Health } from './health.js';
import { Inventory } from './inventory.js';
import { Remover } from './remover.js';
import { Roster } from './roster.js';

export interface ArrayOptions {
  readonly stateFolder: string;
  /** Called each time that a disk is put in service, and only for a folder with a good marker. */
  readonly accessFor: (folder: string, device: number) => Promise<DiskAccess>;
  readonly clock: Clock;
  readonly log: Log;
  /** A disk or a copy changed state, or a copy came or went. It may be called often, but never for a cached file. */
  readonly onChange: () => void;
}

/** Wires the array's bookkeeping together. Each user picks the parts that it needs. */
export function assemble(options: ArrayOptions) {
  const { stateFolder, clock, log, accessFor } = options;
  let changed = false;
  // Deferred, so that the listener never sees half of a change, such as a copy with one of its two stripes.
  const onChange = () => {
    if (changed) return;
    changed = true;
    queueMicrotask(() => {
      changed = false;
      options.onChange();
    });
  };
  const inventory: Inventory = new Inventory(
    (diskId) => roster.withId(diskId),
    (diskId) => {
      state.stripesChanged(diskId);
      roster.noteVacancy(roster.withId(diskId));
      onChange();
    },
  );
  const state = new ArrayState(stateFolder, inventory, clock, log);
  const roster = new Roster(inventory, state, log, onChange);
  const health = new Health({ roster, inventory, state, clock, log, onChange });
  const remover = new Remover({ roster, inventory, health, log, onChange });
  const cache = new ArrayCache({ roster, state, health, clock, log });
  return { inventory, state, roster, health, remover, cache, clock, log, accessFor, onChange };
}

export type Parts = ReturnType<typeof assemble>;
