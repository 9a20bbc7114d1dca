import type { Survey } from '../media/survey.js';

/** The objects around a timeline's two arrays, and admission's table of its demand, which lives as long as it does. */
const OVERHEAD_BYTES = 20_000;

function bytesOf({ timeline }: Survey): number {
  return OVERHEAD_BYTES + (timeline ? timeline.timesMs.byteLength + timeline.offsets.byteLength : 0);
}

/** The surveys that were asked for most recently. The newest stays, whatever its size. */
export class SurveyCache<Key> {
  private readonly surveys = new Map<Key, Survey>();
  private heldBytes = 0;

  constructor(private readonly bytesMax: number) {}

  has(key: Key): boolean {
    return this.surveys.has(key);
  }

  get(key: Key): Survey | undefined {
    const survey = this.surveys.get(key);
    if (survey) this.set(key, survey);
    return survey;
  }

  set(key: Key, survey: Survey): void {
    this.delete(key);
    this.surveys.set(key, survey);
    this.heldBytes += bytesOf(survey);
    for (const oldest of this.surveys.keys()) {
      if (this.heldBytes <= this.bytesMax || oldest === key) break;
      this.delete(oldest);
    }
  }

  prune(isGone: (key: Key) => boolean): void {
    for (const key of this.surveys.keys()) if (isGone(key)) this.delete(key);
  }

  delete(key: Key): void {
    const survey = this.surveys.get(key);
    if (survey) this.heldBytes -= bytesOf(survey);
    this.surveys.delete(key);
  }
}
