import { codeOf } from '../../base/errors.js';
import { RefusedChange } from '../../base/refused-change.js';

export class NoSpaceError extends RefusedChange {
  constructor(message: string) {
    super('no-space', message);
  }
}

export class NoGoodCopyError extends Error {}

export class TitleRemovedError extends RefusedChange {
  constructor(path: string) {
    super('conflict', `${path} has been removed`);
  }
}

export class DiskLockedError extends RefusedChange {
  constructor(folder: string) {
    super('conflict', `${folder} is in use by another Rondo daemon; stop that one, or give each its own disks`);
  }
}

/** The disk was taken out, or the array stopped, before the work was done. */
export class DiskOutError extends Error {}

/** A stripe's file is not what its manifest says. */
export class DamagedFileError extends Error {}

export function meansNoSpace(error: unknown): boolean {
  return ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(codeOf(error) ?? '');
}
