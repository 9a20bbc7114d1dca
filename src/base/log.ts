/** The part of a logger that the lower layers use. The daemon backs it with winston. */
export interface Log {
  debug(message: string): void;
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}
