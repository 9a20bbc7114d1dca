import { codeOf } from '../../base/errors.js';
import type { Survey } from '../../media/survey.js';
import { MANIFEST, TIMELINE } from '../array/format.js';
import type { SurveyCache } from '../survey-cache.js';
import { succeeds } from './cache-disk.js';
import { decodeTimeline, encodeCachedManifest, encodeTimeline } from './cache-format.js';
import type { CachedNotes } from './cached-file.js';
import type { CachedStripe } from './cached-stripe.js';

const TIMELINE_BYTES_MAX = 64 * 2 ** 20;

/** A cached file's notes and timeline. Stripe 0 alone has them, since a file is of no use without all its stripes. */
export class SideFiles {
  private savedNotes: CachedNotes;
  private unsavedSurvey: Survey | undefined;

  constructor(
    private readonly stripe: CachedStripe,
    public notes: CachedNotes,
    private readonly surveys: SurveyCache<string>,
  ) {
    this.savedNotes = notes;
  }

  get isUnsaved(): boolean {
    return this.notes !== this.savedNotes || this.unsavedSurvey !== undefined;
  }

  /** For a stripe that is being made. */
  manifestOf({ layout }: CachedStripe): Uint8Array {
    if (layout.index === 0) this.savedNotes = this.notes;
    return encodeCachedManifest(layout.identity, layout.index, this.notes);
  }

  setNotes(notes: CachedNotes): void {
    // Throws now, if the manifest would be too long.
    encodeCachedManifest(this.stripe.layout.identity, 0, notes);
    // A copy, so that notes that were changed in place count as new.
    this.notes = { ...notes };
  }

  setSurvey(survey: Survey): void {
    this.unsavedSurvey = survey;
  }

  async survey(): Promise<Survey | undefined> {
    const { stripe, surveys } = this;
    const { copy } = stripe.layout.identity;
    const known = () => this.unsavedSurvey ?? surveys.get(copy);
    if (known() || !stripe.isMade) return known();
    try {
      const survey = decodeTimeline(
        await stripe.disk.volume.readFile('prompt', stripe.pathOf(TIMELINE), TIMELINE_BYTES_MAX),
      );
      if (survey && !known()) surveys.set(copy, survey);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') stripe.disk.failed(stripe.name, error);
    }
    return known();
  }

  /** Never rejects. What cannot be saved is tried again after the next write. */
  async save(): Promise<void> {
    const { stripe, notes, unsavedSurvey: survey } = this;
    const { identity } = stripe.layout;
    if (!stripe.isMade) return;
    if (
      notes !== this.savedNotes &&
      (await succeeds(stripe.replace(MANIFEST, encodeCachedManifest(identity, 0, notes))))
    )
      this.savedNotes = notes;
    if (!survey || !(await succeeds(stripe.replace(TIMELINE, encodeTimeline(survey, identity.object.version))))) return;
    this.surveys.set(identity.copy, survey);
    if (this.unsavedSurvey === survey) this.unsavedSurvey = undefined;
  }
}
