import { realpath } from 'node:fs/promises';
import { type Folder, joinPath, type Library } from './tree.js';

/** Folders that link to each other make more paths with each link that is followed: n of them make n! in all. */
const FOLDER_LINKS_MAX = 2;

/** Whether a request may name this, as one step of a path. It rules out `.` and `..` with the other dot-files. */
export function isServableName(name: string): boolean {
  return name !== '' && !name.startsWith('.') && !name.includes('\0');
}

function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(joinPath(folder, ''));
}

/** Decides, from real paths alone, what may be served. */
export class Reach {
  private readonly realPaths = new Map<string, string>();

  /** `ownFolders` are those that Rondo writes to. They are left out of a library that happens to contain them. */
  constructor(
    private readonly libraries: readonly Library[],
    private readonly ownFolders: readonly string[],
  ) {}

  /** Follows the links in configured paths, once: a link that is swapped in later widens nothing. */
  async resolve(allowLinksTo: readonly string[]): Promise<void> {
    const paths = [...this.ownFolders, ...allowLinksTo].filter((path) => !this.realPaths.has(path));
    await Promise.all(paths.map(async (path) => this.realPaths.set(path, await realpath(path).catch(() => path))));
  }

  /** A library that has been removed still reaches its own files, for those who are watching them. */
  allows(library: Library, realPath: string): boolean {
    return (
      [library, ...this.libraries].some(({ root }) => this.isVisibleUnder(root.realPath, realPath)) ||
      library.allowLinksTo.some((path) => this.isVisibleUnder(this.real(path), realPath))
    );
  }

  /** Whether a link in `folder` to the folder `target` makes no loop, and not too long a chain. */
  allowsFolderLink(folder: Folder, target: string): boolean {
    let links = 1;
    for (let above: Folder | undefined = folder; above; above = above.parent) {
      if (isWithin(above.realPath, target)) return false;
      if (above.parent && above.target !== undefined) links++;
    }
    return links <= FOLDER_LINKS_MAX;
  }

  private isVisibleUnder(root: string, path: string): boolean {
    if (!isWithin(path, root) || path.includes('/.', joinPath(root, '').length - 1)) return false;
    return !this.ownFolders.some((own) => isWithin(path, this.real(own)) && !isWithin(root, this.real(own)));
  }

  private real(path: string): string {
    return this.realPaths.get(path) ?? path;
  }
}
