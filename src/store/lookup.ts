import type { Urgency } from '../scheduler/disk-access.js';
import type { Scanner } from './scanner.js';
import { looksLikeSegment } from './segments.js';
import { type FileEntry, type Folder, keyOf, type Library } from './tree.js';

/** A folder on the way may be replaced during a lookup, which then starts again. */
const ATTEMPTS_MAX = 3;

export interface LookupOptions {
  readonly urgency: Urgency;
  /** Memory is known to be wrong somewhere along the path. */
  readonly distrust?: boolean;
}

/** The file at a path in one library. It goes to the disk only for the steps that memory cannot vouch for. */
export async function lookUp(
  scanner: Scanner,
  library: Library,
  names: readonly string[],
  { urgency, distrust = false }: LookupOptions,
): Promise<FileEntry | undefined> {
  if (library.root.state === 'away') await scanner.locate(library);
  for (let attempt = 0; attempt < ATTEMPTS_MAX && library.root.device; attempt++) {
    let folder: Folder | undefined = library.root;
    for (const [step, name] of names.entries()) {
      const key = keyOf(name);
      const sure = !distrust && attempt === 0 && scanner.knows(folder, key);
      if (!sure && !(await probe(scanner, folder, name, urgency))) break;
      if (step === names.length - 1) {
        const entry = folder.fileAt(key);
        if (entry?.presence !== 'seen') return undefined;
        if (folder.hasPlaylist === undefined && looksLikeSegment(entry)) await scanner.list(folder, urgency);
        return entry;
      }
      folder = folder.folderAt(key);
      if (!folder) return undefined;
    }
  }
  return undefined;
}

/** False if the folder is no longer what it was. */
async function probe(scanner: Scanner, folder: Folder, name: string, urgency: Urgency): Promise<boolean> {
  const key = keyOf(name);
  const tried = folder.childAt(key)?.name ?? name;
  if (!(await scanner.check(folder, [tried], urgency))) return false;
  if (folder.childAt(key) || /^[ -~]*$/.test(name)) return true;
  // One name can mix composed and decomposed accents, so only the listing can say how it is spelled.
  const spelled = (await scanner.list(folder, urgency)).find((listed) => keyOf(listed) === key);
  return spelled === undefined || spelled === tried || scanner.check(folder, [spelled], urgency);
}
