import { createHash } from 'node:crypto';
import type { Survey } from '../media/survey.js';
import type { IndexStore } from './index-store.js';
import { isPresentationPlaylist } from './segments.js';
import { decodeSurvey, encodeSurvey } from './survey-codec.js';
import { FileEntry, Folder, keyOf, type Library } from './tree.js';

/** LMDB's keys end at 1,978 bytes, and a UTF-16 unit takes up to 3. */
const KEY_PATH_UNITS_MAX = 600;

type FileRecord = [
  names: string[],
  sizeBytes: number,
  modifiedMs: number,
  foreign: boolean,
  hash: string | null,
  surveyed: FileEntry['surveyed'],
  basis: string,
  brief: boolean,
  damage: FileEntry['damage'],
];

function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 16);
}

/**
 * Files and their surveys in the index, under `file/LIBRARY/PATH` and `survey/LIBRARY/PATH`. LIBRARY is a digest of the
 * library's own path, so that a daemon never touches what another keeps for other libraries.
 */
export class Records {
  private readonly libraryIds = new Map<Library, string>();

  /** A survey that depends on other settings than `basis` counts as not done. */
  constructor(
    private readonly index: IndexStore,
    readonly basis: string,
  ) {}

  /** Fills the library's tree with what is remembered of it. */
  async load(library: Library): Promise<void> {
    for await (const texts of this.index.slices(`file/${this.idOf(library)}/`)) {
      for (const text of texts) this.restore(library, JSON.parse(text) as FileRecord);
    }
  }

  save(entry: FileEntry): void {
    if (entry.presence === 'gone') return;
    const { names, sizeBytes, modifiedMs, foreign, hash, surveyed, basis, brief, damage } = entry;
    const record: FileRecord = [names, sizeBytes, modifiedMs, foreign, hash ?? null, surveyed, basis, brief, damage];
    this.index.set(`file/${this.keyOf(entry)}`, JSON.stringify(record));
  }

  erase(entry: FileEntry): void {
    const key = this.keyOf(entry);
    this.index.set(`file/${key}`, undefined);
    this.index.set(`survey/${key}`, undefined);
  }

  async loadSurvey(entry: FileEntry): Promise<Survey | undefined> {
    const bytes = await this.index.get(`survey/${this.keyOf(entry)}`);
    if (!bytes) return undefined;
    const { survey, version, basis } = decodeSurvey(bytes);
    return version === entry.version && this.holds(basis) ? survey : undefined;
  }

  saveSurvey(entry: FileEntry, survey: Survey): void {
    if (entry.presence === 'gone') return;
    this.index.set(`survey/${this.keyOf(entry)}`, encodeSurvey({ survey, version: entry.version, basis: entry.basis }));
    this.save(entry);
  }

  /** Background work waits here while the index is behind. */
  room(): Promise<void> {
    return this.index.room();
  }

  private restore(library: Library, record: FileRecord): void {
    const [names, sizeBytes, modifiedMs, foreign, hash, surveyed, basis, brief, damage] = record;
    const name = names.pop()!;
    let folder = library.root;
    for (const step of names) folder = folder.folderAt(keyOf(step)) ?? folder.add(new Folder(library, folder, step));
    if (folder.childAt(keyOf(name))) return;
    if (isPresentationPlaylist(name)) folder.hasPlaylist = true;
    const entry = folder.add(new FileEntry(folder, name, sizeBytes, modifiedMs));
    entry.device = library.root.device;
    entry.presence = entry.device ? 'remembered' : 'away';
    entry.foreign = foreign;
    entry.hash = hash ?? undefined;
    if (!this.holds(basis)) return;
    entry.surveyed = surveyed;
    entry.basis = basis && this.basis;
    entry.brief = brief;
    entry.damage = damage;
  }

  private holds(basis: string): boolean {
    return basis === '' || basis === this.basis;
  }

  private keyOf(entry: FileEntry): string {
    const path = entry.names.join('/');
    // No name starts with a dot, so a digest is never taken for a path.
    return `${this.idOf(entry.folder.library)}/${path.length > KEY_PATH_UNITS_MAX ? `.${digestOf(path)}` : path}`;
  }

  private idOf(library: Library): string {
    let id = this.libraryIds.get(library);
    if (id === undefined) this.libraryIds.set(library, (id = digestOf(library.path)));
    return id;
  }
}
