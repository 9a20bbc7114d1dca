import { lineError, quote } from './faults.js';

/** No packet or stream comes near this. The scanner keeps as much ahead of itself, so that no value is cut in two. */
const VALUE_LENGTH_MAX = 1 << 17;

const BLANKS = /\s*/y;
const TOKEN = /"(?:[^"\\\n]|\\.)*"|[^\s"{}[\],:]+|\S/g;

/** Walks through JSON of any length in bounded memory. Call `fill` before each step. */
export class JsonScanner {
  private text = '';
  private at = 0;
  private linesBefore = 0;
  private hasEnded = false;

  constructor(private readonly pieces: AsyncIterator<string>) {}

  isLow(lengthAhead: number): boolean {
    return !this.hasEnded && this.text.length - this.at < lengthAhead;
  }

  /** Steps over blanks too. */
  async fill(lengthAhead = VALUE_LENGTH_MAX): Promise<void> {
    for (this.match(BLANKS); this.isLow(lengthAhead); this.match(BLANKS)) {
      const next = await this.pieces.next();
      this.hasEnded = next.done === true;
      this.linesBefore = this.line - 1;
      this.text = this.text.slice(this.at) + (next.done ? '' : next.value);
      this.at = 0;
    }
  }

  get line(): number {
    let line = this.linesBefore + 1;
    for (let at = this.text.indexOf('\n'); at >= 0 && at < this.at; at = this.text.indexOf('\n', at + 1)) line++;
    return line;
  }

  /** Steps over a sticky pattern, if it is next. */
  match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text);
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  /** Steps over this character, if it is next. */
  accept(character: string): boolean {
    const isNext = this.text[this.at] === character;
    if (isNext) this.at++;
    return isNext;
  }

  expect(character: string): void {
    if (!this.accept(character)) throw this.fault(`"${character}"`);
  }

  expectEnd(): void {
    if (this.at < this.text.length) throw this.fault('the end of the file');
  }

  /** Parses the next value and passes it to `take`, whose errors can still ask for its line. */
  value<Result>(take: (value: unknown) => Result): Result {
    let depth = 0;
    TOKEN.lastIndex = this.at;
    do {
      const token = TOKEN.exec(this.text)?.[0];
      if (token === undefined || TOKEN.lastIndex - this.at > VALUE_LENGTH_MAX) {
        throw lineError(this.line, `the JSON value that begins here is ${this.hasEnded ? 'cut short' : 'too long'}`);
      }
      if (token === '{' || token === '[') depth++;
      else if (token === '}' || token === ']') depth--;
    } while (depth > 0);
    const end = TOKEN.lastIndex;
    let value: unknown;
    try {
      value = JSON.parse(this.text.slice(this.at, end));
    } catch {
      throw this.fault('valid JSON');
    }
    const result = take(value);
    this.at = end;
    return result;
  }

  private fault(expected: string): Error {
    const rest = this.text.slice(this.at, this.at + 200).replaceAll('\n', ' ');
    return lineError(this.line, `expected ${expected}, but ${rest === '' ? 'the file ends' : `found ${quote(rest)}`}`);
  }
}
