import { codeOf, messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { surveyFile } from '../media/survey-file.js';
import type { Survey, SurveyOptions } from '../media/survey.js';
import { BusyError, type Urgency } from '../scheduler/disk-access.js';
import { Backlog, type Predecessor } from './backlog.js';
import type { Opener } from './opener.js';
import type { Records } from './records.js';
import { isBrief, isStreamed, isSurveyable } from './segments.js';
import type { Settling } from './settling.js';
import { SurveyCache } from './survey-cache.js';
import type { FileEntry } from './tree.js';

const CACHE_BYTES_MAX = 32 << 20;
/** Titles that viewers wait for at once. One more is refused with BusyError. */
const WANTED_MAX = 1024;
const QUICK_PER_DEVICE = 2;
const FULL_PER_DEVICE = 1;

type Effort = SurveyOptions['effort'];

export interface SurveyorOptions {
  readonly settings: Omit<SurveyOptions, 'effort'>;
  readonly opener: Opener;
  readonly records: Records;
  readonly settling: Settling;
  readonly scans: Predecessor;
  readonly log: Log;
  readonly onSurveyed: (entry: FileEntry) => void;
}

/** Surveys titles: at once for a viewer, and otherwise in the background, all quickly before any in full. */
export class Surveyor {
  readonly quick: Backlog<FileEntry>;
  readonly full: Backlog<FileEntry>;
  private readonly cache = new SurveyCache<FileEntry>(CACHE_BYTES_MAX);
  private readonly wanted = new Map<FileEntry, Promise<Survey>>();
  private readonly inBackground = new Set<FileEntry>();
  private readonly unreadable = new WeakSet<FileEntry>();

  constructor(private readonly options: SurveyorOptions) {
    const backlog = (effort: Effort, runningPerDeviceMax: number, follows: Predecessor) =>
      new Backlog<FileEntry>({
        runningPerDeviceMax,
        follows,
        work: (entry) => this.advance(entry, effort),
        onError: (entry, error) => this.reportUnreadable(entry, error),
      });
    this.quick = backlog('quick', QUICK_PER_DEVICE, options.scans);
    this.full = backlog('full', FULL_PER_DEVICE, this.quick);
  }

  /** Queues whatever the entry still needs. */
  offer(entry: FileEntry): void {
    const effort = this.effortOwed(entry);
    if (effort) this[effort].add(entry.device!, entry);
  }

  /** For a viewer. It never joins a background survey, which a full disk can starve for minutes. */
  survey(entry: FileEntry): Promise<Survey> {
    const cached = this.cache.get(entry);
    if (cached) {
      this.hurry(entry);
      return Promise.resolve(cached);
    }
    let survey = this.wanted.get(entry);
    if (!survey) {
      if (this.wanted.size === WANTED_MAX) return Promise.reject(new BusyError('too many titles await a survey'));
      survey = this.fetch(entry).finally(() => {
        this.wanted.delete(entry);
        this.offer(entry);
        this.hurry(entry);
      });
      this.wanted.set(entry, survey);
    }
    return survey;
  }

  forget(entry: FileEntry): void {
    this.cache.delete(entry);
  }

  private async fetch(entry: FileEntry): Promise<Survey> {
    const survey = await this.obtain(entry, 'prompt');
    this.cache.set(entry, survey);
    this.unreadable.delete(entry);
    this.reportDamage(entry, survey);
    return survey;
  }

  private hurry(entry: FileEntry): void {
    if (entry.surveyed === 'improvable') this.full.hurry(entry.device!, entry);
  }

  private effortOwed(entry: FileEntry): Effort | undefined {
    if (entry.presence !== 'seen' || this.options.settling.holds(entry) || !isSurveyable(entry)) return undefined;
    if (this.unreadable.has(entry)) return undefined;
    if (entry.surveyed === 'no') return 'quick';
    if (!isStreamed(entry)) return undefined;
    if (entry.damage === 'unreported') return 'quick';
    return entry.surveyed === 'improvable' ? 'full' : undefined;
  }

  private async advance(entry: FileEntry, effort: Effort): Promise<void> {
    await this.options.records.room();
    if (this.effortOwed(entry) !== effort || this.inBackground.has(entry) || this.wanted.has(entry)) return;
    this.inBackground.add(entry);
    try {
      const survey = effort === 'quick' ? await this.obtain(entry, 'indexing') : await this.improve(entry);
      this.reportDamage(entry, survey);
    } finally {
      this.inBackground.delete(entry);
    }
    this.offer(entry);
    if (this.cache.has(entry)) this.hurry(entry);
  }

  /** From the index if it is there, or else by a quick survey. */
  private async obtain(entry: FileEntry, urgency: Urgency): Promise<Survey> {
    const before = entry.surveyed;
    const stored = before === 'no' ? undefined : await this.options.records.loadSurvey(entry);
    if (stored) return stored;
    const survey = await this.read(entry, 'quick', urgency);
    // Another survey may have ended in the meantime, and this one is no better.
    if (entry.surveyed === before) this.record(entry, survey);
    return survey;
  }

  private async improve(entry: FileEntry): Promise<Survey> {
    const survey = { ...(await this.read(entry, 'full', 'background')), improvable: false };
    this.record(entry, survey);
    // A viewer's fetch that is under way may be about to cache the quick survey.
    await this.wanted.get(entry)?.catch(() => undefined);
    if (this.cache.has(entry)) this.cache.set(entry, survey);
    return survey;
  }

  private read(entry: FileEntry, effort: Effort, urgency: Urgency): Promise<Survey> {
    const { opener, settings } = this.options;
    return opener.read(entry, urgency, (source) => surveyFile(entry.name, source, { ...settings, effort }));
  }

  private record(entry: FileEntry, survey: Survey): void {
    const { records, onSurveyed } = this.options;
    entry.surveyed = survey.improvable ? 'improvable' : 'final';
    // Only a survey that is exact, and of a known container, is sure to owe nothing to the fallback rate or ffprobe.
    entry.basis = survey.rough || survey.container === 'unknown' ? records.basis : '';
    entry.brief = isBrief(survey);
    if (entry.damage !== 'reported') entry.damage = survey.damage === undefined ? 'none' : 'unreported';
    records.saveSurvey(entry, survey);
    onSurveyed(entry);
  }

  /** A segment is not whole by itself, and neither is a file that is still being copied. */
  private reportDamage(entry: FileEntry, { damage }: Survey): void {
    const { settling, records, log } = this.options;
    if (entry.damage !== 'unreported' || entry.presence === 'gone' || settling.holds(entry) || !isStreamed(entry))
      return;
    entry.damage = damage === undefined ? 'none' : 'reported';
    records.save(entry);
    if (damage !== undefined) log.warn(`${entry.filePath} ${damage}`);
  }

  /** It is tried again when a viewer asks for it, when it changes, and at the next start. */
  private reportUnreadable(entry: FileEntry, error: unknown): void {
    // ECANCELED is the disk stopping with the daemon.
    if (!entry.present || this.unreadable.has(entry) || codeOf(error) === 'ECANCELED') return;
    this.unreadable.add(entry);
    this.options.log.warn(`${entry.filePath} cannot be read: ${messageOf(error)}`);
  }
}
