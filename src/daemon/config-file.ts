import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import fs from 'fs-extra';
import { parse, TomlError } from 'smol-toml';
import type { z } from 'zod';
import type { Rules } from '../admission/rules.js';
import { codeOf, messageOf, UsageError } from '../base/errors.js';
import { decodeText, printable } from '../base/text.js';
import { findFfprobe } from '../media/ffprobe.js';
import { configSchema, STANDARD_OUTPUT, type Config } from './config-schema.js';

const FILE_BYTES_MAX = 1 << 20;
const FAULTS_SHOWN_MAX = 50;
const FAULT_LENGTH_MAX = 500;

/** Reads and checks a configuration. Its relative paths are taken from its own folder. */
export async function readConfig(file: string): Promise<Config> {
  const config = checkConfig(parseToml(file, await readText(file)), file);
  const place = (path: string) => resolve(dirname(file), path.replace(/^~(?=\/|$)/, homedir));
  if (config.state !== undefined) config.state = place(config.state);
  for (const library of config.library) {
    library.path = place(library.path);
    library.allow_links_to = library.allow_links_to.map(place);
  }
  for (const disk of config.disk) disk.path = place(disk.path);
  for (const key of ['socket', 'token_file'] as const) config.admin[key] &&= place(config.admin[key]);
  config.origin.ca_file &&= place(config.origin.ca_file);
  for (const key of ['certificate', 'key'] as const) config.tls[key] &&= place(config.tls[key]);
  for (const key of ['secret_file', 'ca_file'] as const) config.cluster[key] &&= place(config.cluster[key]);
  config.signing.key_file &&= place(config.signing.key_file);
  if (config.log.access !== STANDARD_OUTPUT) config.log.access &&= place(config.log.access);
  const { ffprobe } = config.media;
  if (typeof ffprobe === 'string' && ffprobe.includes('/')) config.media.ffprobe = place(ffprobe);
  return config;
}

/** Fills in the defaults. The error has a line for each fault, which begins with `source` and the key. */
export function checkConfig(settings: unknown, source = 'configuration'): Config {
  const result = configSchema.safeParse(settings);
  if (result.success) return result.data;
  const faults = result.error.issues.flatMap((issue) => keysOf(issue).map((key) => `${key}: ${issue.message}`));
  const shown = faults.slice(0, FAULTS_SHOWN_MAX).map((fault) => printable(shortened(fault)));
  if (faults.length > shown.length) shown.push(`and ${faults.length - shown.length} more faults`);
  throw new UsageError(shown.map((fault) => `${source}: ${fault}`).join('\n'));
}

/** A fault begins with the key and ends with the cure. Between them it may quote a value of any length. */
function shortened(fault: string): string {
  const half = FAULT_LENGTH_MAX / 2;
  return fault.length > FAULT_LENGTH_MAX ? `${fault.slice(0, half)}...${fault.slice(-half)}` : fault;
}

/** Where systemd puts a service's state, or else where the XDG specification puts a user's. */
export function stateFolderOf(config: Pick<Config, 'state'>): string {
  const { STATE_DIRECTORY: service, XDG_STATE_HOME: user } = process.env;
  return config.state ?? (service?.split(':')[0] || join(user || join(homedir(), '.local', 'state'), 'rondo'));
}

/** The ffprobe that the configuration asks for, if there is one. */
export async function ffprobeOf({ media: { ffprobe } }: Pick<Config, 'media'>): Promise<string | undefined> {
  return ffprobe === true ? findFfprobe() : ffprobe || undefined;
}

/** Jobs have a reserve only where there are managed disks for them to work on. */
export function rulesOf({ scheduler, disk, jobs }: Config): Rules {
  return { ...scheduler, jobShare: disk.length > 0 ? jobs.reserve : 0 };
}

function keysOf(issue: z.core.$ZodIssue): string[] {
  const paths = issue.code === 'unrecognized_keys' ? issue.keys.map((key) => [...issue.path, key]) : [issue.path];
  return paths.map((path) =>
    path
      .map((part) => (typeof part === 'number' ? `[${part + 1}]` : `.${String(part)}`))
      .join('')
      .slice(1),
  );
}

/** A small file of text, however it was saved. */
export async function readText(file: string): Promise<string> {
  const chunks: Buffer[] = [];
  try {
    for await (const chunk of fs.createReadStream(file, { end: FILE_BYTES_MAX })) chunks.push(chunk as Buffer);
  } catch (error) {
    throw new UsageError(`${file}: ${codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error)}`);
  }
  const bytes = Buffer.concat(chunks);
  if (bytes.length > FILE_BYTES_MAX) throw new UsageError(`${file}: it may not be larger than 1 MiB`);
  const text = decodeText(bytes);
  // In a comment another encoding does no harm. In a path it would name the wrong folder.
  const line = text.split('\n').findIndex((each) => /^(?:[^#"']|"[^"]*"|'[^']*')*?["'][^"']*\uFFFD/.test(each));
  if (line >= 0) throw new UsageError(`${file}: line ${line + 1} is not UTF-8; save the file as UTF-8`);
  return text;
}

function parseToml(file: string, text: string): unknown {
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const reason = error.message.split('\n')[0]!.replace('Invalid TOML document: ', '');
    const written = text.split('\n')[error.line - 1]?.trim().slice(0, 200) ?? '';
    // These may hold a secret, and so may a line without a key, in a list of signing keys.
    const isListedKey = /\bkeys\s*=\s*\[/.test(text) && !/^(\[|[a-z_.]{1,24}\s*=)/.test(written);
    const line = isListedKey ? '...' : written.replace(/\b(token|keys?|redis|url|headers)(\s*=\s*["'[]?).*/, '$1$2...');
    const cure = /=\s*[^\s"'[{]/.test(line) ? '; text, and a number with a unit, go in straight double quotes' : '';
    const pasted = /[^\S \t]/.test(line) ? '; it has a no-break or other special space, which must be a plain one' : '';
    throw new UsageError(`${file}: line ${error.line}, ${line}: ${reason}${pasted || cure}`);
  }
}
