import { messageOf } from '../base/errors.js';
import { printable } from '../base/text.js';

const ERASE_LINE = '\r\x1b[K';
const SAVE_CURSOR = '\x1b7';

/** What became of each argument of a command that goes on after a failure. Text is printed as it comes, JSON at the end. */
export class Outcomes {
  private readonly records: object[] = [];

  constructor(private readonly options: { readonly json?: boolean }) {}

  succeed(path: string, line: string, details: object = {}): void {
    this.records.push({ path, ok: true, ...details });
    if (!this.options.json) aboveProgress(() => console.log(printable(line)));
  }

  fail(path: string, error: unknown): void {
    const message = messageOf(error);
    this.records.push({ path, ok: false, error: message });
    process.exitCode = 1;
    const line = message.startsWith(path) ? message : `${path}: ${message}`;
    aboveProgress(() => console.error(printable(`rondo: ${line}`)));
  }

  async attempt(path: string, work: () => Promise<void>): Promise<void> {
    await work().catch((error: unknown) => this.fail(path, error));
  }

  end(): void {
    if (this.options.json) console.log(JSON.stringify(this.records, null, 2));
  }
}

/** A progress bar ends by erasing the line where the cursor was last saved, so that is moved below what is printed. */
function aboveProgress(print: () => void): void {
  if (process.stderr.isTTY) process.stderr.write(ERASE_LINE);
  print();
  if (process.stderr.isTTY) process.stderr.write(SAVE_CURSOR);
}
