import type { Clock } from '../../base/clock.js';
import { within } from '../../jobs/deadline.js';
import type { Survey } from '../../media/survey.js';
import { surveyFile } from '../../media/survey-file.js';
import { Timeline } from '../../media/timeline.js';
import { originSource } from '../fetching/origin-source.js';
import type { Relays } from '../fetching/relays.js';
import type { Upstream } from '../origin/upstream.js';
import type { Entry, Surveying } from './entry.js';

/** A viewer is better served with an estimate than later than this. The survey goes on for those who follow. */
const VIEWER_WAIT_MS = 5000;
const SURVEY_MS_MAX = 120_000;

export interface SurveysParts {
  readonly clock: Clock;
  readonly upstream: Upstream;
  readonly relays: Relays;
  readonly fallbackBytesPerSecond: () => number;
}

/** Titles' timelines: from the disks, or else from the container's index at the origin. They never reject. */
export class Surveys {
  private readonly underWay = new Set<AbortController>();

  constructor(private readonly parts: SurveysParts) {}

  async forViewer(entry: Entry): Promise<Survey> {
    const { clock } = this.parts;
    const { result, sinceMs } = this.of(entry);
    return within(clock, sinceMs + VIEWER_WAIT_MS - clock.now(), result).catch(() => this.estimateOf(entry));
  }

  of(entry: Entry): Surveying {
    return (entry.survey ??= { sinceMs: this.parts.clock.now(), result: this.read(entry) });
  }

  stop(): void {
    for (const aborting of this.underWay) aborting.abort();
  }

  private async read(entry: Entry): Promise<Survey> {
    const { clock, upstream, relays, fallbackBytesPerSecond } = this.parts;
    const hold = relays.hold(entry);
    const aborting = new AbortController();
    const timer = clock.after(SURVEY_MS_MAX, () => aborting.abort());
    this.underWay.add(aborting);
    try {
      const stored = await entry.file?.survey();
      if (stored) return stored;
      const source = originSource(hold.relay, upstream, aborting.signal);
      const options = { effort: 'quick', fallbackBytesPerSecond: fallbackBytesPerSecond() } as const;
      return keep(entry, await surveyFile(entry.notes.path.split('?')[0]!, source, options));
    } catch {
      const estimate = this.estimateOf(entry);
      if (!entry.takesRanges || !entry.canRefetch) return keep(entry, estimate);
      // The next viewer tries again.
      entry.survey = undefined;
      entry.title.bytesPerSecond ||= fallbackBytesPerSecond();
      return estimate;
    } finally {
      this.underWay.delete(aborting);
      timer.cancel();
      hold.release();
    }
  }

  private estimateOf({ title }: Entry): Survey {
    const timeline = Timeline.constant(title.sizeBytes, this.parts.fallbackBytesPerSecond());
    return { container: 'unknown', timeline, rough: true, improvable: true };
  }
}

function keep(entry: Entry, survey: Survey): Survey {
  const bytesPerSecond = (entry.title.bytesPerSecond = survey.timeline?.meanBytesPerSecond ?? 0);
  entry.note({ bytesPerSecond });
  entry.file?.setSurvey(survey);
  return survey;
}
