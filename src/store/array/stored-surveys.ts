import type { Survey } from '../../media/survey.js';
import type { Urgency } from '../../scheduler/disk-access.js';
import { SurveyCache } from '../survey-cache.js';
import { decodeSurvey } from '../survey-codec.js';
import { DiskOutError, NoGoodCopyError } from './errors.js';
import { TIMELINE } from './format.js';
import { faultOf, type Health } from './health.js';
import type { Title } from './inventory.js';
import { readSideFile } from './stripe-files.js';
import { sourcesOf } from './title-reader.js';

const CACHE_BYTES_MAX = 32 * 2 ** 20;
const NOT_STREAMED: Survey = { container: 'unknown', rough: false, improvable: false };

/** The surveys of stored titles. Every stripe has one. */
export class StoredSurveys {
  private readonly cache = new SurveyCache<Title>(CACHE_BYTES_MAX);
  /** By urgency, so that a viewer never waits behind background work. */
  private readonly loading = {
    prompt: new Map<Title, Promise<Survey>>(),
    background: new Map<Title, Promise<Survey>>(),
  };

  constructor(private readonly health: Health) {}

  async get(title: Title, urgency: 'prompt' | 'background'): Promise<Survey> {
    const known = title.streamed ? this.cache.get(title) : NOT_STREAMED;
    if (known) return known;
    const loading = this.loading[urgency];
    if (!loading.has(title))
      loading.set(
        title,
        this.load(title, urgency).finally(() => loading.delete(title)),
      );
    return loading.get(title)!;
  }

  private async load(title: Title, urgency: Urgency): Promise<Survey> {
    let passingError: Error | undefined;
    for (const stripe of sourcesOf(title)) {
      const { timeline } = stripe.manifest;
      if (!timeline) continue;
      try {
        const bytes = await readSideFile(stripe, TIMELINE, timeline, urgency);
        const survey = this.cache.get(title) ?? decodeSurvey(bytes).survey;
        this.cache.prune(({ copies }) => copies.length === 0);
        this.cache.set(title, survey);
        return survey;
      } catch (error) {
        this.health.stripeFailed(stripe, error);
        if (!faultOf(error) && !(error instanceof DiskOutError)) passingError = error as Error;
      }
    }
    throw (
      passingError ??
      new NoGoodCopyError(`no copy of ${title.path} has a good timeline; bring back its disks, or add it again`)
    );
  }
}
