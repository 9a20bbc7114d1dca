import { dirname } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { identifyDevice } from '../disk/device.js';
import { EmulatedDisk } from '../disk/emulated-disk.js';
import type { DiskModel } from '../disk/model.js';
import { describeModel, modelOf } from '../disk/model-choice.js';
import { ModelTracker } from '../disk/model-tracker.js';
import { NAMED_MODELS } from '../disk/named-models.js';
import type { SharedPageMemory } from '../disk/page-memory.js';
import { RealDisk } from '../disk/real-disk.js';
import type { Disk } from '../disk/disk.js';
import type { DiskAccess } from '../scheduler/disk-access.js';
import type { DiskScheduler } from '../scheduler/disk-scheduler.js';
import type { Engine } from '../scheduler/engine.js';
import type { FolderConfig } from './config-schema.js';
import { measure } from './measure.js';
import type { RememberedModels } from './remembered-models.js';

const SAMPLE_FILES = 48;
const MEASURABLE_BYTES = 2 ** 30;
/** Until a disk is measured, it is taken for a hard disk that gives half its time to being measured. */
const PROVISIONAL_MODEL = { ...NAMED_MODELS['hdd-7200'], bytesPerSecond: NAMED_MODELS['hdd-7200'].bytesPerSecond / 2 };

export interface Drive {
  readonly scheduler: DiskScheduler;
  readonly disk: Disk;
  readonly real: RealDisk;
  readonly folders: Set<FolderConfig>;
  /** Where its model came from. */
  source: 'configured' | 'emulated' | 'measuring' | 'measured' | 'assumed';
  /** What its managed folders held when it was last tried. */
  triedAtBytes: number;
}

export interface DriveParts {
  readonly engine: Engine;
  readonly memory: SharedPageMemory;
  readonly models: RememberedModels;
  readonly log: Log;
  readonly sampleFiles: (scheduler: DiskScheduler, count: number) => Promise<string[]>;
}

/** Gives each device that a library or managed disk lies on its workers, its scheduler and its model. */
export class Drives {
  readonly all: Drive[] = [];
  private readonly byId = new Map<string, Promise<Drive>>();
  private stopped = false;

  constructor(private readonly parts: DriveParts) {}

  get measured(): boolean {
    return this.all.every(({ source }) => source !== 'measuring');
  }

  /** An emulated folder is a disk of its own, whatever it really lies on. */
  async schedulerFor(device: number, folder: string, configured: FolderConfig): Promise<DiskScheduler> {
    const { id, rotational } = configured.emulate
      ? { id: `emulated:${configured.path}`, rotational: undefined }
      : await identifyDevice(device, folder);
    if (!this.byId.has(id)) this.byId.set(id, this.connect(id, rotational, configured));
    const drive = await this.byId.get(id)!;
    const [first = configured] = drive.folders;
    if (!drive.folders.has(configured) && !isDeepStrictEqual(first.model, configured.model)) {
      this.parts.log.warn(
        `${configured.path} shares a disk with ${first.path}, whose model applies; give both the same`,
      );
    }
    drive.folders.add(configured);
    return drive.scheduler;
  }

  /** The folder is no longer configured. Its disk keeps its scheduler, for those who are still watching. */
  forget(configured: FolderConfig): void {
    for (const { folders } of this.all) folders.delete(configured);
  }

  /** The scheduler of the disk that a file lies on, if that disk has one. */
  async schedulerHolding(path: string, device: number): Promise<DiskScheduler | undefined> {
    const emulated = this.all.find(({ folders }) =>
      [...folders].some((folder) => folder.emulate && path.startsWith(`${folder.path}/`)),
    );
    if (emulated) return emulated.scheduler;
    return (await this.byId.get((await identifyDevice(device, dirname(path))).id))?.scheduler;
  }

  /** A managed disk is empty at first, and can be measured only once it holds something. */
  measureIfAssumed(scheduler: DiskAccess, heldBytes: number): void {
    const drive = this.all.find((each) => each.scheduler === scheduler);
    if (drive?.source !== 'assumed' || heldBytes < Math.max(MEASURABLE_BYTES, 2 * drive.triedAtBytes)) return;
    drive.triedAtBytes = heldBytes;
    void this.findModel(drive, drive.scheduler.tracker.base);
  }

  /** Resolves with whether every thread has ended. */
  async stop(): Promise<boolean> {
    this.stopped = true;
    await Promise.all(this.all.map(({ disk }) => disk.stop()));
    return !this.all.some(({ real }) => real.stuck);
  }

  private async connect(id: string, rotational: boolean | undefined, configured: FolderConfig): Promise<Drive> {
    const { engine, memory, models, log } = this.parts;
    const { clock } = engine;
    const { emulate } = configured;
    const given = configured.model === 'auto' ? emulate : configured.model;
    const known = given ? modelOf(given) : await models.recall(id);
    if (this.stopped) throw new Error('the daemon is stopping');
    const real = new RealDisk({ memory });
    const disk = emulate ? new EmulatedDisk({ model: emulate, backing: real, clock, random: Math.random }) : real;
    const tracker = new ModelTracker(known ?? PROVISIONAL_MODEL, clock, { mayBeFaster: !given });
    const givenSource = configured.model === 'auto' ? 'emulated' : 'configured';
    const source = given ? givenSource : known ? 'measured' : 'measuring';
    const drive: Drive = {
      scheduler: engine.addDisk(id, disk, tracker),
      disk,
      real,
      folders: new Set(),
      source,
      triedAtBytes: 0,
    };
    this.all.push(drive);
    if (known) log.info(`disk ${id} (${source}): ${describeModel(known)}`);
    else void this.findModel(drive, NAMED_MODELS[rotational === false ? 'ssd' : 'hdd-7200']);
    return drive;
  }

  private async findModel(drive: Drive, assumed: DiskModel): Promise<void> {
    const { engine, models, log, sampleFiles } = this.parts;
    const { scheduler } = drive;
    let model: DiskModel | undefined;
    try {
      // The catalog knows the device only once `schedulerFor` has returned.
      await new Promise(setImmediate);
      model = await measure(scheduler, await sampleFiles(scheduler, SAMPLE_FILES));
      if (model && !this.stopped) await models.remember(scheduler.id, model);
    } catch (error) {
      if (!this.stopped) log.warn(`disk ${scheduler.id}: cannot measure it, or keep the result: ${messageOf(error)}`);
    }
    if (this.stopped || (!model && drive.source !== 'measuring')) return;
    scheduler.tracker.rebase(model ?? assumed);
    engine.admission.review([scheduler.ledger]);
    drive.source = model ? 'measured' : 'assumed';
    const how = model ? 'measured' : 'assumed, as its files are too few or too small to measure it';
    log.info(`disk ${scheduler.id} (${how}): ${describeModel(model ?? assumed)}`);
  }
}
