import { createHash } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { RefusedChange } from '../../base/refused-change.js';
import { formatSize } from '../../base/units.js';
import type { ByteSource, Survey } from '../../media/survey.js';
import { STRIPE_UNIT_BYTES, stripeAt, stripeMap } from '../../scheduler/striping.js';
import { scatter } from '../stripe-window.js';
import { encodeSurvey } from '../survey-codec.js';
import { NoGoodCopyError, NoSpaceError } from './errors.js';
import { FORMAT_VERSION, type Manifest, newId, RECORD_BYTES_MAX, stripeName, titleKey } from './format.js';
import type { Copy, Title } from './inventory.js';
import type { Claim, Member } from './member.js';
import type { Parts } from './parts.js';
import type { TitleDescription } from './stored.js';
import { closeWhenOpen } from './stripe-files.js';
import { StripeWriter } from './stripe-writer.js';
import type { Volume } from './volume.js';
import { allEnded, unlessAborted } from './waiting.js';

export interface WriteOptions {
  /** Called for a streamed title that is new, or whose every timeline is lost. */
  readonly survey: (written: ByteSource) => Promise<Survey>;
  readonly signal?: AbortSignal;
  /** From 0 to 1. */
  readonly onProgress?: (share: number) => void;
}

/** Shared among the stripes, each of which holds up to twice its share. */
const BUFFER_BLOCKS = 256;
/** Hashing more at once would hold up the event loop. */
const HASH_BYTES_PER_TURN = 16 * STRIPE_UNIT_BYTES;

type WriterParts = Pick<Parts, 'inventory' | 'roster' | 'health' | 'remover'> & {
  readonly surveyOf: (title: Title) => Promise<Survey>;
};

interface Target {
  readonly member: Member;
  readonly volume: Volume;
  readonly name: string;
  readonly claim: Claim;
  readonly writer: StripeWriter;
}

/** Writes one copy. Every stripe is durable before the first is renamed into place, which recovery relies on. */
export class CopyWriter {
  readonly key: string;
  private readonly id = newId();
  private readonly aborting = new AbortController();
  private readonly signal = this.aborting.signal;
  private readonly targets: Target[] = [];
  private publishing = false;

  constructor(
    private readonly parts: WriterParts,
    private readonly description: TitleDescription,
    private readonly options: WriteOptions,
  ) {
    this.key = titleKey(description);
    setMaxListeners(0, this.signal);
  }

  abort(reason: unknown): void {
    this.aborting.abort(reason);
  }

  async write(members: readonly Member[], source: AsyncIterable<Uint8Array>): Promise<Copy> {
    const signals = [this.options.signal, ...members.map(({ volume }) => volume?.signal)].filter(
      (each) => each !== undefined,
    );
    const follow = () => this.abort(signals.find(({ aborted }) => aborted)?.reason);
    for (const signal of signals) signal.addEventListener('abort', follow);
    const chunks = source[Symbol.asyncIterator]();
    try {
      if (signals.some(({ aborted }) => aborted)) follow();
      this.signal.throwIfAborted();
      await this.claim(members);
      await this.each(({ writer }) => writer.begin());
      const sha256 = await this.deal(chunks);
      const manifests = await this.finish(sha256);
      this.publishing = true;
      await this.each(({ writer }) => writer.publish());
      this.signal.throwIfAborted();
      this.checkAgainstKnown(sha256);
      return manifests.map((manifest) => this.parts.inventory.put(manifest))[0]!.copy;
    } catch (error) {
      this.abort(error);
      // Not awaited: a source that hangs would never answer.
      Promise.resolve(chunks.return?.()).catch(() => undefined);
      await this.undo();
      throw error;
    } finally {
      for (const signal of signals) signal.removeEventListener('abort', follow);
      this.releaseClaims();
    }
  }

  private each<T>(work: (target: Target, index: number) => Promise<T>): Promise<T[]> {
    return allEnded(this.targets.map(work));
  }

  private async claim(members: readonly Member[]): Promise<void> {
    const { roster, health } = this.parts;
    const { path, version, sizeBytes, modifiedMs } = this.description;
    const width = members.length;
    if (!Number.isSafeInteger(sizeBytes) || sizeBytes < 0 || !Number.isFinite(modifiedMs)) {
      throw new RefusedChange('invalid', `${path} has no valid size or time`);
    }
    if (Buffer.byteLength(JSON.stringify([path, version])) > RECORD_BYTES_MAX / 2) {
      throw new RefusedChange('invalid', `the name ${path.slice(0, 60)}... is too long`);
    }
    if (width === 0 || new Set(members).size < width) throw new RangeError('a copy needs one disk for each stripe');
    const sizes = members.map((_, index) => stripeMap(index, width).toStripe(sizeBytes));
    await unlessAborted(
      Promise.all(members.map(async ({ cache }, index) => cache?.seekRoom(sizes[index]!))),
      this.signal,
    );
    // The last measurement may be from before something else made room.
    const tight = members.filter((member, index) => member.freeBytes < sizes[index]!);
    await Promise.allSettled(tight.map(async ({ volume }) => volume?.change('background', [])));

    members.forEach((member, index) => {
      if (member.state !== 'online')
        throw new RefusedChange('conflict', `${member.path} is ${member.state}, and takes no copies`);
      if (member.freeBytes >= sizes[index]!) return;
      throw new NoSpaceError(
        `${path} needs ${formatSize(sizes[index]!)} on ${member.path}, which has ${formatSize(member.freeBytes)} free`,
      );
    });
    const bufferBytesMax = STRIPE_UNIT_BYTES * Math.ceil(BUFFER_BLOCKS / width);
    members.forEach((member, index) => {
      const claim = { bytes: sizes[index]!, unallocatedBytes: sizes[index]! };
      const place = { volume: member.volume!, name: stripeName(this.key, this.id, index), claim };
      const onError = (error: unknown) => health.diskFailed(member, place.name, error);
      const writer = new StripeWriter({ ...place, bufferBytesMax, signal: this.signal, onError });
      this.targets.push({ ...place, member, writer });
      member.claims.add(claim);
      roster.noteVacancy(member);
    });
  }

  /** Resolves with the SHA-256 of the bytes, when all are written. */
  private async deal(chunks: AsyncIterator<Uint8Array>): Promise<string> {
    const { path, sizeBytes } = this.description;
    const hash = createHash('sha256');
    let offset = 0;
    for (;;) {
      const next = await unlessAborted(chunks.next(), this.signal);
      if (next.done) break;
      const chunk = next.value;
      if (offset + chunk.length > sizeBytes) throw new Error(`${path} has more than the ${sizeBytes} bytes expected`);
      for (let at = 0; at < chunk.length;) {
        const piece = chunk.subarray(at, at + STRIPE_UNIT_BYTES - (offset % STRIPE_UNIT_BYTES));
        hash.update(piece);
        await this.targets[stripeAt(offset, this.targets.length)]!.writer.append(piece);
        at += piece.length;
        offset += piece.length;
        if (offset % HASH_BYTES_PER_TURN === 0) await nextTurn();
      }
      this.options.onProgress?.(offset / Math.max(1, sizeBytes));
    }
    if (offset < sizeBytes) throw new Error(`${path} ended after ${offset} of ${sizeBytes} bytes`);
    await this.each(({ writer }) => writer.flushed());
    return hash.digest('hex');
  }

  private checkAgainstKnown(sha256: string): Title | undefined {
    const known = this.parts.inventory.titles.get(this.key);
    if (known && known.sha256 !== sha256)
      throw new RefusedChange('conflict', `the bytes given for ${known.path} differ from those that are stored`);
    return known;
  }

  private async finish(sha256: string): Promise<Manifest[]> {
    const known = this.checkAgainstKnown(sha256);
    const { path, kind, version, sizeBytes, modifiedMs, streamed } = known ?? this.description;
    const survey = streamed ? await unlessAborted(this.survey(known), this.signal) : undefined;
    const timeline = survey && encodeSurvey({ survey, version, basis: '' });
    const meanBytesPerSecond = known?.meanBytesPerSecond ?? survey?.timeline?.meanBytesPerSecond ?? 0;
    // Later than the title that it replaces, even if the system's clock has been set back.
    const storedMs = known?.storedMs ?? Math.max(Date.now(), (this.parts.inventory.added(path)?.storedMs ?? 0) + 1);
    const title = { path, kind, version, sizeBytes, modifiedMs, streamed, sha256, meanBytesPerSecond, storedMs };
    const disks = this.targets.map(({ member }) => member.id!);
    return this.each(({ writer }, stripe) =>
      writer.finish({ format: FORMAT_VERSION, title, copy: this.id, stripe, disks }, timeline),
    );
  }

  private async survey(known: Title | undefined): Promise<Survey> {
    try {
      if (known) return await this.parts.surveyOf(known);
    } catch (error) {
      if (!(error instanceof NoGoodCopyError)) throw error;
    }
    const { sizeBytes } = this.description;
    const width = this.targets.length;
    const openings = this.targets.map(({ writer }) => writer.open());
    try {
      const stripes = await allEnded(openings);
      const read = async (offset: number, length: number) => {
        this.signal.throwIfAborted();
        const end = Math.min(sizeBytes, offset + length);
        if (end <= offset) return new Uint8Array();
        const from = offset - (offset % STRIPE_UNIT_BYTES);
        const to = Math.min(sizeBytes, Math.ceil(end / STRIPE_UNIT_BYTES) * STRIPE_UNIT_BYTES);
        const window = { from, bytes: new Uint8Array(to - from) };
        await allEnded(
          stripes.map(async ({ volume, file }, index) => {
            const map = stripeMap(index, width);
            const [first, last] = [map.toStripe(from), map.toStripe(to)];
            if (last > first) scatter(await volume.read(file, first, last - first), first, map, window);
          }),
        );
        return window.bytes.subarray(offset - from, end - from);
      };
      return await this.options.survey({ sizeBytes, read });
    } finally {
      openings.forEach(closeWhenOpen);
    }
  }

  private async undo(): Promise<void> {
    const { remover, roster } = this.parts;
    await this.each(({ writer }) => writer.idle());
    for (const { member, name } of this.targets) member.strays.add(name);
    if (this.publishing) await remover.bury(this.id, roster.serving, 'background');
    else await this.each(({ member, name }) => remover.deleteStripe(member, name, 'background'));
  }

  private releaseClaims(): void {
    for (const { member, claim } of this.targets) {
      member.claims.delete(claim);
      this.parts.roster.noteVacancy(member);
    }
  }
}
