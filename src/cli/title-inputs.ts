import { join } from 'node:path';
import type { Command } from 'commander';
import fs from 'fs-extra';
import { UsageError } from '../base/errors.js';
import { formatBitRate, formatTime } from '../base/units.js';
import { checkConfig, ffprobeOf, readConfig } from '../daemon/config-file.js';
import { parseBandwidth } from '../daemon/config-values.js';
import { fileTypeOf } from '../media/file-types.js';
import type { Survey, SurveyOptions } from '../media/survey.js';
import { surveyFile } from '../media/survey-file.js';
import { Timeline } from '../media/timeline.js';
import { isMediaFile, loadTrace, type TraceOptions } from '../media/traces/load-trace.js';
import type { MeasuredTitle } from '../simulation/capacity/capacity.js';
import { isBrief, isPresentationPlaylist } from '../store/segments.js';
import { argument } from './options.js';
import type { OnProgress } from './progress.js';
import { addTraceOptions } from './trace-options.js';

const FILES_MAX = 200_000;
/** Admission counts whole rounds, so it misjudges the rate of anything shorter. */
const TITLE_ROUNDS_MIN = 2;
/** A media file's peak is its busiest stretch of this length: a timeline does not keep single frames. */
const PEAK_WINDOW_MS = 250;
const PEAK_WINDOWS_MAX = 2 ** 21;

export interface TitleOptions extends TraceOptions {
  readonly meanRate?: number;
  readonly config?: string;
}

export interface Input {
  readonly file: string;
  /** One that was found in a folder is passed over if it has nothing to play. */
  readonly found?: { readonly besidePlaylist: boolean };
}

export function addTitleOptions(command: Command): Command {
  return addTraceOptions(command).option(
    '--mean-rate <RATE>',
    'scale every title to this mean, such as 5Mbit',
    argument(parseBandwidth),
  );
}

/** The files that were named, with each folder replaced by the media in it, in order of path. */
export async function inputsOf(paths: readonly string[]): Promise<Input[]> {
  const inputs: Input[] = [];
  const seen = new Set<string>();
  const walk = async (folder: string) => {
    const realPath = await fs.realpath(folder);
    if (seen.has(realPath)) return;
    seen.add(realPath);
    const names = (await fs.readdir(folder)).filter((name) => !name.startsWith('.')).sort();
    const found = { besidePlaylist: names.some(isPresentationPlaylist) };
    for (const file of names.map((name) => join(folder, name))) {
      const stats = await fs.stat(file).catch(() => undefined);
      if (stats?.isDirectory()) await walk(file);
      else if (stats?.isFile() && fileTypeOf(file).role === 'title') inputs.push({ file, found });
      if (inputs.length > FILES_MAX)
        throw new UsageError(`there are more than ${FILES_MAX} titles; name a part of them`);
    }
  };
  for (const path of paths) {
    const before = inputs.length;
    if ((await fs.stat(path).catch(() => undefined))?.isDirectory()) await walk(path);
    else inputs.push({ file: path });
    if (inputs.length === before) throw new UsageError(`${path} has no media files of its own; name traces one by one`);
  }
  return inputs;
}

/** One at a time, so that a library need not fit in memory. Media get the timeline that the daemon would give them. */
export async function* titlesOf(
  inputs: readonly Input[],
  options: TitleOptions,
  onProgress: OnProgress,
  roundMs = 0,
): AsyncGenerator<MeasuredTitle> {
  const config = options.config === undefined ? checkConfig({}) : await readConfig(options.config);
  const surveying = {
    effort: 'full',
    fallbackBytesPerSecond: config.media.fallback_rate,
    ffprobe: await ffprobeOf(config),
  } as const;
  let count = 0;
  for (const [index, input] of inputs.entries()) {
    const report = (share: number) => onProgress((index + share) / inputs.length, input.file);
    report(0);
    const isMedia = input.found !== undefined || (await isMediaFile(input.file));
    const title = isMedia ? await mediaTitle(input, surveying) : await traceTitle(input.file, options, report);
    if (!title) continue;
    if (title.timeline.meanBytesPerSecond === 0) throw new Error(`${input.file}: every frame is empty`);
    const { durationMs } = title.timeline;
    if (durationMs < TITLE_ROUNDS_MIN * roundMs) {
      if (input.found) continue;
      throw new UsageError(
        `${input.file} plays for ${formatTime(durationMs)}, which is too short to judge; a title needs ${TITLE_ROUNDS_MIN} rounds (${formatTime(TITLE_ROUNDS_MIN * roundMs)}) or more`,
      );
    }
    count++;
    yield options.meanRate === undefined ? title : scaled(title, options.meanRate);
  }
  if (count === 0)
    throw new UsageError(
      'none of these files has anything to play, other than HLS or DASH segments and clips under two rounds',
    );
}

async function traceTitle(
  file: string,
  options: TitleOptions,
  onProgress: (share: number) => void,
): Promise<MeasuredTitle> {
  const { frameBytes, fps, assumptions } = await loadTrace(
    file,
    { ...options, unitMatters: options.meanRate === undefined },
    onProgress,
  );
  const peakBytesPerSecond = fps * frameBytes.reduce((a, b) => Math.max(a, b));
  return { file, timeline: Timeline.ofFrames(frameBytes, fps), rough: false, peakBytesPerSecond, assumptions };
}

async function mediaTitle({ file, found }: Input, options: SurveyOptions): Promise<MeasuredTitle | undefined> {
  const survey = await surveyPath(file, options);
  const { timeline, rough, container, damage } = survey;
  if (found && (!timeline || (found.besidePlaylist && isBrief(survey)))) return undefined;
  if (!timeline) throw new Error(`${file}: there is nothing to play in it`);
  const windows = Math.min(PEAK_WINDOWS_MAX, Math.ceil(timeline.durationMs / PEAK_WINDOW_MS));
  const ends = timeline.offsetsEvery(PEAK_WINDOW_MS, windows);
  const peakBytes = ends.reduce((most, end, i) => Math.max(most, end - (ends[i - 1] ?? end)), 0);
  const assumptions = [`Read as ${container}, with all its tracks. Its peak is over ${PEAK_WINDOW_MS} ms.`];
  if (rough) assumptions.push('Its timeline is an estimate, so it is booked at more than its rate.');
  if (damage) assumptions.push(`Warning: it ${damage}.`);
  const peakBytesPerSecond = Math.max(timeline.meanBytesPerSecond, (1000 * peakBytes) / PEAK_WINDOW_MS);
  return { file, timeline, rough, peakBytesPerSecond, assumptions };
}

async function surveyPath(file: string, options: SurveyOptions): Promise<Survey> {
  const descriptor = await fs.open(file, 'r');
  const read = async (offset: number, length: number) => {
    const { buffer, bytesRead } = await fs.read(descriptor, Buffer.alloc(length), 0, length, offset);
    return buffer.subarray(0, bytesRead);
  };
  try {
    return await surveyFile(file, { sizeBytes: (await fs.fstat(descriptor)).size, read }, options);
  } finally {
    await fs.close(descriptor);
  }
}

function scaled(title: MeasuredTitle, meanBytesPerSecond: number): MeasuredTitle {
  const { timesMs, offsets } = title.timeline;
  const factor = meanBytesPerSecond / title.timeline.meanBytesPerSecond;
  return {
    ...title,
    timeline: new Timeline(
      timesMs,
      offsets.map((offset) => offset * factor),
    ),
    peakBytesPerSecond: title.peakBytesPerSecond * factor,
    assumptions: [...title.assumptions, `Scaled to a mean of ${formatBitRate(meanBytesPerSecond)}.`],
  };
}
