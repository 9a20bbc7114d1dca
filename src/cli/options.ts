import { resolve } from 'node:path';
import { InvalidArgumentError } from 'commander';
import { messageOf, UsageError } from '../base/errors.js';

/** Lets commander name the option in a parser's error. */
export function argument<T>(parse: (text: string) => T): (text: string) => T {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw new InvalidArgumentError(messageOf(error));
    }
  };
}

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\s*\d+\s*$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new UsageError(`Give a whole number from ${least} to ${most}.`);
  };
}

/** `npm start` moves to the package's folder, but a path on its command line is meant from where it was typed. */
export function typedPath(path: string): string {
  const { npm_package_name: name, npm_lifecycle_event: script, INIT_CWD: typedIn } = process.env;
  return resolve(name === 'rondo-server' && script === 'start' ? (typedIn ?? '') : '', path);
}
