import { Load } from '../admission/load.js';
import type { Rules } from '../admission/rules.js';
import { checkConfig } from '../daemon/config-file.js';
import { parseMemory } from '../daemon/config-values.js';
import type { DiskModel } from '../disk/model.js';
import { modelOf } from '../disk/model-choice.js';
import { MODEL_NAMES, type ModelName } from '../disk/named-models.js';
import type { Timeline } from '../media/timeline.js';
import { DISKS_MAX } from '../simulation/capacity/array-plan.js';
import { hostCapacity } from '../simulation/capacity/group-capacity.js';
import { checkCounts, checkPositive } from './checks.js';

/** The defaults and the ranges are those of the configuration's [scheduler]. */
export interface Scheduling {
  readonly roundMs?: number;
  readonly workAhead?: boolean;
  readonly epsilon?: number;
}

export interface Host extends Scheduling {
  readonly model?: ModelName | DiskModel;
  readonly disks?: number;
  /** The disks that each title is striped over. */
  readonly width?: number;
  readonly memoryBytes?: number;
  readonly linkBytesPerSecond?: number;
}

export interface Capacity {
  readonly streams: number;
  readonly limitedBy: 'disk' | 'network' | 'memory';
  /** These three are with that many streams. */
  readonly estimatedLoss: number;
  readonly horizonMs: number;
  readonly memoryBytes: number;
}

/** The viewers that the daemon's admission lets onto a host, if they ask for these titles in turn. */
export function estimateCapacity(
  titles: readonly { readonly timeline: Timeline; readonly rough?: boolean }[],
  host: Host = {},
): Capacity {
  const { model = 'hdd-7200', width = 1, disks = width, linkBytesPerSecond } = host;
  checkCounts({ width, disks }, DISKS_MAX);
  if (disks % width !== 0) throw new RangeError(`disks is ${disks}, which is not a multiple of the width ${width}`);
  if (titles.length === 0) throw new RangeError('give one title or more');
  checkModel(model);
  checkPositive({ linkBytesPerSecond });
  const memoryBytes = parseMemory(String(host.memoryBytes ?? disks * checkConfig({}).memory));
  const rules = rulesOf(host);
  const playables = titles.map(({ timeline, rough = false }) => ({ timeline: checked(timeline, rules), rough }));
  return hostCapacity(playables, { model: modelOf(model), rules, disks, width, memoryBytes, linkBytesPerSecond });
}

/** The fraction of bytes that a link cannot carry in their round, when `streams` play a title at random phases. */
export function estimateLoss(
  timeline: Timeline,
  streams: number,
  bytesPerSecond: number,
  { roundMs }: Pick<Scheduling, 'roundMs'> = {},
): number {
  checkCounts({ streams }, Number.MAX_SAFE_INTEGER);
  checkPositive({ bytesPerSecond });
  const rules = rulesOf({ roundMs, workAhead: false });
  const total = new Load(rules);
  total.add(Load.ofTitle(checked(timeline, rules), rules), streams);
  return total.demandOver(1).lossAt(bytesPerSecond);
}

function rulesOf({ roundMs, workAhead, epsilon }: Scheduling): Rules {
  checkPositive({ roundMs });
  const round = roundMs && `${roundMs}ms`;
  return checkConfig({ scheduler: { round, work_ahead: workAhead, epsilon } }, 'options').scheduler;
}

function checkModel(model: ModelName | DiskModel): void {
  const isKnown =
    typeof model === 'string'
      ? MODEL_NAMES.includes(model)
      : model.bytesPerSecond > 0 && model.sweepMs >= 0 && model.positionMs >= 0;
  if (isKnown) return;
  const choices = `${MODEL_NAMES.join(', ')} or { bytesPerSecond, sweepMs, positionMs }`;
  throw new RangeError(`${JSON.stringify(model)} is no disk model; use ${choices}`);
}

/** Admission counts whole rounds. */
function checked(timeline: Timeline, { roundMs }: Rules): Timeline {
  checkPositive({ "a title's mean rate": timeline.meanBytesPerSecond });
  if (timeline.durationMs >= 2 * roundMs) return timeline;
  throw new RangeError(`a title of ${timeline.durationMs} ms is too short to judge; it needs two rounds`);
}
