import { isIP } from 'node:net';
import { z } from 'zod';
import { messageOf, UsageError } from '../base/errors.js';
import { formatByteRate, formatSize, formatTime, parseNumber, parseRate, parseSize, parseTime } from '../base/units.js';
import type { DiskModel } from '../disk/model.js';
import { MODEL_NAMES, type ModelName } from '../disk/named-models.js';

/** A value that `parse` reads from text. What it throws becomes the key's error. */
export function parsed<T>(parse: (text: string) => T, example: string) {
  return z.union([z.string(), z.number()], `expected a value such as "${example}"`).transform((value, context) => {
    try {
      return parse(String(value));
    } catch (error) {
      context.addIssue(messageOf(error));
      return z.NEVER;
    }
  });
}

function bounded(parse: (text: string) => number, format: (value: number) => string) {
  return (least: string, most: string) =>
    (text: string): number => {
      const value = parse(text);
      if (value >= parse(least) && value <= parse(most)) return value;
      throw new UsageError(`${format(value)} is out of range; give a value from ${least} to ${most}`);
    };
}

export const sizeBetween = bounded(parseSize, formatSize);
export const rateBetween = bounded(parseRate, formatByteRate);
export const timeBetween = bounded(parseTime, formatTime);
export const numberBetween = bounded(parseNumber, String);

export const parseMemory = sizeBetween('16MiB', '1TiB');
export const parseRound = timeBetween('20ms', '5s');
export const parseEpsilon = numberBetween('1e-15', '0.1');
export const parseReserve = numberBetween('0', '0.5');
export const parseDepth = timeBetween('3s', '10m');
export const parseBandwidth = rateBetween('8kbit', '10Tbit');

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** HOST:PORT, with an IPv6 host in brackets. A port alone is on loopback, and port 0 is any free one. */
export function parseAddress(text: string): Address {
  const [, bracketed, plain, port] = /^(?:(?:\[(.+)\]|([\w.-]*)):)?(\d{1,5})$/.exec(text.trim()) ?? [];
  if (!port || Number(port) > 65535 || (bracketed && !isIP(bracketed))) {
    throw new UsageError(`${JSON.stringify(text)} is not HOST:PORT, such as 127.0.0.1:8080 or [::]:8080`);
  }
  return { host: bracketed ?? (plain || '127.0.0.1'), port: Number(port) };
}

const MODEL_FIGURES_EXAMPLE = '{ rate = "180MB/s", sweep = "13ms", position = "8ms" }';

export const modelFigures = z
  .strictObject({
    rate: parsed(rateBetween('100kB/s', '1TB/s'), '180MB/s'),
    sweep: parsed(timeBetween('0ms', '1s'), '13ms'),
    position: parsed(timeBetween('0ms', '1s'), '8ms'),
  })
  .transform(({ rate, sweep, position }): DiskModel => ({
    bytesPerSecond: rate,
    sweepMs: sweep,
    positionMs: position,
  }));

/** A disk model by one of these names, or by its figures. */
export function modelValue<Extra extends string = never>(...extraNames: Extra[]) {
  const names: unknown[] = [...extraNames, ...MODEL_NAMES];
  return z.unknown().transform((value, context): DiskModel | ModelName | Extra => {
    if (names.includes(value)) return value as ModelName | Extra;
    if (typeof value === 'object' && !Array.isArray(value)) {
      const figures = modelFigures.safeParse(value);
      if (figures.success) return figures.data;
      for (const issue of figures.error.issues) context.addIssue({ ...issue });
    } else {
      const written = Array.isArray(value) ? 'a list' : JSON.stringify(value);
      context.addIssue(`${written} is no disk model; use ${names.join(', ')} or ${MODEL_FIGURES_EXAMPLE}`);
    }
    return z.NEVER;
  });
}
