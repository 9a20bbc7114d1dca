/**
 * The program that holds the index open, started by IndexStore with the index's folder as its argument.
 *
 * LMDB maps its file and trusts it. A truncated or overwritten page ends the process with a signal, at whatever moment
 * that page is first touched, and a cold page stalls the thread that touches it. Here neither reaches a viewer.
 */
import { open, type RootDatabase } from 'lmdb';
import { messageOf } from '../base/errors.js';
import {
  EXIT_DAMAGED,
  EXIT_OTHER_FORMAT,
  INDEX_FORMAT,
  type IndexAnswer,
  type IndexQuestion,
  type Numbered,
} from './index-protocol.js';

const FORMAT_KEY = 'format';
const CHECKSUM_BYTES = 4;
/** Mapped pages count as resident until they are unmapped, so the file is reopened after this much growth. */
const GROWTH_BYTES_MAX = 8 << 20;
/** LMDB's own error codes are negative (lmdb.h). These say nothing against the file: full map, readers, resized map. */
const HARMLESS_CODES = [-30792, -30790, -30785];

type Database = RootDatabase<Buffer, string>;

function openDatabase(): Database {
  const database: Database = open({
    path: process.argv[2]!,
    noSubdir: false,
    encoding: 'binary',
    overlappingSync: false,
  });
  const format = database.get(FORMAT_KEY)?.toString();
  if (format === undefined) database.putSync(FORMAT_KEY, Buffer.from(String(INDEX_FORMAT)));
  else if (format !== String(INDEX_FORMAT)) process.exit(EXIT_OTHER_FORMAT);
  return database;
}

/** FNV-1a. LMDB has no checksums of its own. */
function checksumOf(bytes: Uint8Array): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < bytes.length; i++) hash = Math.imul(hash ^ bytes[i]!, 0x01000193);
  return hash;
}

function seal(value: Uint8Array | string): Buffer {
  const bytes = typeof value === 'string' ? Buffer.from(value) : value;
  const sealed = Buffer.allocUnsafe(CHECKSUM_BYTES + bytes.length);
  sealed.writeInt32LE(checksumOf(bytes));
  sealed.set(bytes, CHECKSUM_BYTES);
  return sealed;
}

function unseal(sealed: Buffer): Buffer {
  const bytes = sealed.subarray(CHECKSUM_BYTES);
  if (sealed.length < CHECKSUM_BYTES || sealed.readInt32LE() !== checksumOf(bytes)) process.exit(EXIT_DAMAGED);
  return bytes;
}

function carryOut(database: Database, question: IndexQuestion): IndexAnswer {
  switch (question.kind) {
    case 'get': {
      const sealed = database.get(question.key);
      return { value: sealed && unseal(sealed) };
    }
    case 'slice': {
      const { after, before, limit } = question;
      const texts: string[] = [];
      let lastKey: string | undefined;
      for (const { key, value } of database.getRange({ start: after, exclusiveStart: true, end: before, limit })) {
        texts.push(unseal(value).toString());
        lastKey = key;
      }
      return { texts, lastKey };
    }
    case 'write':
      database.transactionSync(() => {
        for (const [key, value] of question.changes) {
          if (value === undefined) database.removeSync(key);
          else database.putSync(key, seal(value));
        }
      });
      return {};
  }
}

let database: Database | undefined;
let residentBytesAtOpen = 0;

async function answer({ id, body: question }: Numbered<IndexQuestion>): Promise<void> {
  let body: IndexAnswer;
  try {
    if (!database) {
      database = openDatabase();
      residentBytesAtOpen = process.memoryUsage.rss();
    }
    body = carryOut(database, question);
  } catch (error) {
    const { code } = error as { code?: unknown };
    if (typeof code === 'number' && code < 0 && !HARMLESS_CODES.includes(code)) process.exit(EXIT_DAMAGED);
    body = { failure: messageOf(error) };
  }
  if (process.connected) process.send!({ id, body });
  if (database && process.memoryUsage.rss() > residentBytesAtOpen + GROWTH_BYTES_MAX) {
    await database.close();
    database = undefined;
  }
}

let previous = Promise.resolve();
process.on('message', (message: Numbered<IndexQuestion>) => {
  previous = previous.then(() => answer(message));
});
process.on('disconnect', () => void previous.then(() => process.exit(0)));
// A terminal or systemd signals the whole group, and the daemon has last changes to write before it disconnects.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => undefined);
