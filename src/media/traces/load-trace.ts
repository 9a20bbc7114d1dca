import { codeOf, messageOf, UsageError } from '../../base/errors.js';
import { encodingOf } from '../../base/text.js';
import { isText, packagingOf } from './content.js';
import { isJson, readFfprobeJson } from './ffprobe-json.js';
import { openInput, type Input } from './input.js';
import { textOf } from './lines.js';
import { readMediaFrames } from './media-frames.js';
import { settle } from './settle.js';
import { readTable } from './table-reader.js';
import type { Trace, TraceOptions } from './trace.js';

export { isMediaFile } from './content.js';
export type { Trace, TraceOptions } from './trace.js';

const SYSTEM_FAULTS = new Map([
  ['ENOENT', 'does not exist'],
  ['EACCES', 'may not be read by this user'],
  ['EISDIR', 'is a folder; name a trace or a media file'],
]);

/**
 * The frames of a trace or a media file; `-` is standard input. Every error begins with the path, and a UsageError
 * names the option that would settle it.
 */
export async function loadTrace(
  path: string,
  options: TraceOptions,
  onProgress: (share: number) => void = () => undefined,
): Promise<Trace> {
  let input: Input | undefined;
  try {
    input = await openInput(path, onProgress);
    const packaging = packagingOf(input.head);
    if (packaging !== undefined) throw new Error(`is ${packaging}`);
    const trace = isText(input.head)
      ? await loadText(input, options)
      : await loadMedia(path, input, options, onProgress);
    onProgress(1);
    return trace;
  } catch (error) {
    const fault = SYSTEM_FAULTS.get(codeOf(error) ?? '') ?? messageOf(error);
    const Kind = error instanceof UsageError ? UsageError : Error;
    throw new Kind(`${path === '-' ? 'standard input' : path}: ${fault}`, { cause: error });
  } finally {
    input?.close();
  }
}

async function loadText(input: Input, options: TraceOptions): Promise<Trace> {
  const start = new TextDecoder(encodingOf(input.head)).decode(input.head);
  const read = isJson(start) ? readFfprobeJson : readTable;
  return settle(await read(textOf(input), options), options);
}

async function loadMedia(
  path: string,
  input: Input,
  { unit, ...options }: TraceOptions,
  onProgress: (share: number) => void,
): Promise<Trace> {
  if (input.isGzipped || !input.isRegularFile) {
    throw new Error('is not text; media can be read only from a plain file, not from a pipe or through gzip');
  }
  const trace = settle(await readMediaFrames(path, options, onProgress), options);
  // One --unit serves every file of a command, and a container's sizes are not open to doubt.
  if (unit === 'bits') trace.assumptions.push('--unit was not used, because it does not apply to media.');
  return trace;
}
