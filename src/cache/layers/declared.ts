import type { Membership } from './stack.js';

/** A title's files at the origin, the base first. A `*` in each stands for the same text. */
export type Declaration = readonly string[];

interface Seat {
  readonly files: Declaration;
  readonly index: number;
}

export const withoutRoot = (path: string) => path.replace(/^\/+/, '');

/** The layers that the configuration names. */
export class DeclaredLayers {
  private readonly exact = new Map<string, Seat>();
  /** The one that leaves least to its star comes first. */
  private readonly patterns: (Seat & { readonly head: string; readonly tail: string })[] = [];

  constructor(declarations: readonly Declaration[]) {
    for (const written of declarations) {
      const files = written.map(withoutRoot);
      for (const [index, file] of files.entries()) {
        const [head = '', tail] = file.split('*');
        if (tail === undefined) this.exact.set(file, { files, index });
        else this.patterns.push({ files, index, head, tail });
      }
    }
    this.patterns.sort((a, b) => b.head.length + b.tail.length - a.head.length - a.tail.length);
  }

  /** `path` is decoded. Files with different queries belong to different titles. */
  membershipOf(path: string, query: string): Membership | undefined {
    const exact = this.exact.get(path);
    if (exact) return membershipOf(exact, '', query);
    const pattern = this.patterns.find(
      ({ head, tail }) => path.length > head.length + tail.length && path.startsWith(head) && path.endsWith(tail),
    );
    return pattern && membershipOf(pattern, path.slice(pattern.head.length, path.length - pattern.tail.length), query);
  }
}

function membershipOf({ files, index }: Seat, starred: string, query: string): Membership {
  const stack = files[0]!.split('*').join(starred) + query;
  return { stack, number: index + 1, layers: files.length, files: 1, role: 'opener' };
}
