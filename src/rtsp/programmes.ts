import type { Resource } from '../admission/admission.js';
import type { Log } from '../base/log.js';
import type { FrontDesk } from '../cache/front-desk.js';
import { openProgramme } from '../media/frames/open.js';
import { UnsupportedError, type Programme } from '../media/frames/programme.js';
import { DamageError } from '../media/media-file.js';
import type { Timeline } from '../media/timeline.js';
import type { Viewing } from '../replication/viewing.js';
import type { ServedTitle } from '../store/shelf.js';
import { FeedCursor } from './feed-cursor.js';
import { IndexSource } from './index-source.js';
import { measureKeyFrames, type KeyFigures } from './key-frames.js';

/** For the indexes of titles that nobody is watching. */
const KEPT_BYTES_MAX = 64 << 20;
const TITLES_MAX = 4096;
/**
 * The others wait, each with its connection. An index has one errand at a time in the disk's queue, so these are RTSP's
 * share of that queue beside HTTP's crowd.
 */
const READINGS_MAX = { index: 32, keys: 8 };

type Kind = keyof typeof READINGS_MAX;

interface Line {
  readings: number;
  readonly waiting: (() => void)[];
}

/** There is no room even to read a title's headers. */
export class NoRoomError extends Error {
  constructor(readonly resource: Resource) {
    super(`no ${resource} is left`);
  }
}

/** Reads each version of a title once, for all its sessions. */
export class Programmes {
  /** The least recently used comes first. A verdict on the content is kept too. */
  private readonly kept = new Map<string, Programme | Error>();
  private keptBytes = 0;
  /** Also those that only sessions hold. */
  private readonly alive = new Map<string, WeakRef<Programme>>();
  private readonly collected = new FinalizationRegistry<string>((key) => {
    if (!this.alive.get(key)?.deref()) this.alive.delete(key);
  });
  private readonly opening = new Map<string, Promise<Programme>>();
  private readonly figures = new WeakMap<Programme, Promise<KeyFigures>>();
  private readonly cursors = new Set<FeedCursor>();
  /** Apart, since key frames are sampled in spare time, which a busy disk may not have. */
  private readonly lines: Record<Kind, Line> = {
    index: { readings: 0, waiting: [] },
    keys: { readings: 0, waiting: [] },
  };
  private isStopped = false;

  constructor(
    private readonly desk: FrontDesk,
    private readonly log: Log,
  ) {}

  async of(title: ServedTitle, container: string, timeline: Timeline): Promise<Programme> {
    const key = `${title.version}/${title.path}`;
    const known = this.kept.get(key) ?? this.alive.get(key)?.deref();
    if (known instanceof Error) throw known;
    if (known) return this.keep(key, known);
    const opening =
      this.opening.get(key) ?? this.open(key, title, container, timeline).finally(() => this.opening.delete(key));
    this.opening.set(key, opening);
    return opening;
  }

  keyFiguresOf(title: ServedTitle, programme: Programme): Promise<KeyFigures> {
    const figures =
      this.figures.get(programme) ?? this.reading('keys', title, (cursor) => measureKeyFrames(programme, cursor));
    this.figures.set(programme, figures);
    figures.catch(() => this.figures.delete(programme));
    return figures;
  }

  stop(): void {
    this.isStopped = true;
    for (const cursor of this.cursors) cursor.close();
  }

  private async open(key: string, title: ServedTitle, container: string, timeline: Timeline): Promise<Programme> {
    try {
      const programme = await this.reading('index', title, (cursor, viewing) => {
        const source = new IndexSource(viewing, cursor);
        return openProgramme(source, container, timeline).finally(() => source.close());
      });
      const { unsupportedSound } = programme;
      if (unsupportedSound) this.warn(title, new UnsupportedError(unsupportedSound));
      this.alive.set(key, new WeakRef(programme));
      this.collected.register(programme, key);
      return this.keep(key, programme);
    } catch (error) {
      if (error instanceof UnsupportedError || error instanceof DamageError) this.warn(title, this.keep(key, error));
      throw error;
    }
  }

  private warn({ path }: ServedTitle, { message }: Error): void {
    this.log.warn(`RTSP cannot carry ${path}: it ${message}`);
  }

  private keep<T extends Programme | Error>(key: string, value: T): T {
    this.forget(key);
    this.kept.set(key, value);
    this.keptBytes += bytesOf(value);
    for (const oldest of this.kept.keys()) {
      if (this.keptBytes <= KEPT_BYTES_MAX && this.kept.size <= TITLES_MAX) break;
      this.forget(oldest);
    }
    return value;
  }

  private forget(key: string): void {
    this.keptBytes -= bytesOf(this.kept.get(key));
    this.kept.delete(key);
  }

  private async reading<T>(
    kind: Kind,
    title: ServedTitle,
    read: (cursor: FeedCursor, viewing: Viewing) => Promise<T>,
  ): Promise<T> {
    const line = this.lines[kind];
    if (line.readings === READINGS_MAX[kind]) await new Promise<void>((resolve) => line.waiting.push(resolve));
    else line.readings++;
    try {
      const viewing = this.desk.browse(title, 0);
      if (typeof viewing === 'string') throw new NoRoomError(viewing);
      const cursor = new FeedCursor(this.desk, viewing, { visitBytes: 256 << 10 });
      this.cursors.add(cursor);
      if (this.isStopped) cursor.close();
      return await read(cursor, viewing).finally(() => {
        this.cursors.delete(cursor);
        cursor.close();
        this.desk.release(viewing);
      });
    } finally {
      const next = line.waiting.shift();
      if (next) next();
      else line.readings--;
    }
  }
}

function bytesOf(value: Programme | Error | undefined): number {
  return value && !(value instanceof Error) ? value.indexBytes : 0;
}
