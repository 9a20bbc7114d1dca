import { formatByteRate, formatTime } from '../base/units.js';
import type { DiskModel } from './model.js';
import { NAMED_MODELS, type ModelName } from './named-models.js';

/** A model as users give it: by name, or by its figures. */
export type ModelChoice = ModelName | DiskModel;

export function modelOf(choice: ModelChoice): DiskModel {
  return typeof choice === 'string' ? NAMED_MODELS[choice] : choice;
}

export function describeModel({ bytesPerSecond, sweepMs, positionMs }: DiskModel): string {
  return `${formatByteRate(bytesPerSecond)}, ${formatTime(sweepMs)} a sweep, ${formatTime(positionMs)} a read`;
}
