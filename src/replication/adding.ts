import { createHash, randomBytes } from 'node:crypto';
import { RefusedChange } from '../base/refused-change.js';
import { formatSize } from '../base/units.js';
import type { JobContext } from '../jobs/job-queue.js';
import { fileTypeOf } from '../media/file-types.js';
import type { SurveyOptions } from '../media/survey.js';
import { surveyFile } from '../media/survey-file.js';
import type { ManagedDisk, StoredTitle, TitleDescription } from '../store/array/stored.js';
import type { Shelf } from '../store/shelf.js';
import type { Site } from './sites.js';
import type { Workshop } from './workshop.js';

const PATH_BYTES_MAX = 1024;

export interface NewTitle {
  readonly path: string;
  readonly sizeBytes: number;
  readonly modifiedMs: number;
  readonly bytes: AsyncIterable<Uint8Array>;
}

/** The path under /media/ that a name given by a user stands for. */
export function titlePathOf(name: string): string {
  const path = name.normalize('NFC');
  const fault = (why: string) =>
    new RefusedChange('invalid', `${JSON.stringify(name.slice(0, 200))} cannot be a title's name: ${why}`);
  if (Buffer.byteLength(path) > PATH_BYTES_MAX) throw fault(`it is longer than ${PATH_BYTES_MAX} bytes`);
  if (/[\0\p{Surrogate}]/u.test(path)) throw fault('it is not text');
  if (path.split('/').some((part) => part === '' || part.startsWith('.')))
    throw fault('no part of it may be empty or begin with a dot');
  return path;
}

/** Takes new titles into the array. */
export class Adding {
  constructor(
    private readonly workshop: Workshop,
    private readonly shelf: Pick<Shelf, 'find'>,
    private readonly surveying: Omit<SurveyOptions, 'effort'>,
  ) {}

  /** Stores the first copy, unless the same bytes are there already. Call it in the title's turn. */
  async storeFirstCopy({ path, sizeBytes, modifiedMs, bytes }: NewTitle, context: JobContext): Promise<StoredTitle> {
    const { workshop } = this;
    const known = workshop.array.added(path);
    if (!known && (await this.shelf.find(path))) {
      throw new RefusedChange('conflict', `a library already has ${path}; give the title another name`);
    }
    // Whoever is told that it is there may delete the source.
    if (known?.sizeBytes === sizeBytes) await workshop.verify(known, context);
    const hasGoodCopy = known?.copies.some(({ state }) => state === 'good');
    if (known && (known.sizeBytes !== sizeBytes || (hasGoodCopy && (await hashOf(bytes)) !== known.sha256))) {
      throw new RefusedChange(
        'conflict',
        `${path} is already there with other content; remove it first, or give another name`,
      );
    }
    if (known && hasGoodCopy) return known;

    await workshop.refreshSpace(sizeBytes);
    // The same file brings a lost title back. The array checks that its bytes are the same.
    const version = randomBytes(12).toString('base64url');
    const description: TitleDescription = known ?? {
      path,
      kind: 'added',
      version,
      sizeBytes,
      modifiedMs,
      streamed: isStreamed(path),
    };
    const survey = (written: Parameters<typeof surveyFile>[1]) =>
      surveyFile(path, written, { ...this.surveying, effort: 'full' });
    const [first, ...later] = this.sitesFor(path, sizeBytes);
    const releases = later.map((site) => workshop.sites.claim(site, sizeBytes, false));
    try {
      return (await workshop.build(description, first!, bytes, { ...context, survey })).title;
    } finally {
      for (const release of releases) release();
    }
  }

  /** Nothing is written unless every copy has somewhere to go. */
  private sitesFor(path: string, sizeBytes: number): Site[] {
    const { workshop } = this;
    const { placement } = workshop;
    const { width, online } = workshop.sites;
    if (workshop.array.disks.length === 0)
      throw new RefusedChange('no-space', 'there is no managed disk; see `rondo disk init`');
    const sites: Site[] = [];
    while (sites.length < placement.copies) {
      const taken: ManagedDisk[] = sites.flatMap(({ disks }) => disks);
      const site = workshop.sites.find(sizeBytes, width, taken);
      if (!site) {
        const need = `${placement.copies * width} disks with ${formatSize(sizeBytes / width)} free each`;
        throw new RefusedChange(
          'no-space',
          `there is no room for ${path}: it needs ${need}, and ${online.length} are online`,
        );
      }
      sites.push(site);
    }
    return sites;
  }
}

function isStreamed(path: string): boolean {
  return fileTypeOf(path).role === 'title';
}

async function hashOf(bytes: AsyncIterable<Uint8Array>): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of bytes) hash.update(chunk);
  return hash.digest('hex');
}
