import { join } from 'node:path';
import fs from 'fs-extra';
import { z } from 'zod';
import { writeDurably } from '../base/durable-file.js';
import type { DiskModel } from '../disk/model.js';

const FORMAT = 1;
const stored = z.object({
  format: z.literal(FORMAT),
  model: z.object({
    bytesPerSecond: z.number().positive(),
    sweepMs: z.number().nonnegative(),
    positionMs: z.number().nonnegative(),
  }),
});

/** Measured models, one file for each disk in the state folder. One that cannot be read is measured again. */
export class RememberedModels {
  constructor(private readonly stateFolder: string) {}

  async recall(diskId: string): Promise<DiskModel | undefined> {
    return stored.safeParse(await fs.readJson(this.pathOf(diskId)).catch(() => undefined)).data?.model;
  }

  remember(diskId: string, model: DiskModel): Promise<void> {
    const record = { format: FORMAT, disk: diskId, measuredAt: new Date().toISOString(), model };
    return writeDurably(this.pathOf(diskId), `${JSON.stringify(record, null, 2)}\n`);
  }

  private pathOf(diskId: string): string {
    return join(this.stateFolder, 'disks', `${encodeURIComponent(diskId).slice(-200)}.json`);
  }
}
