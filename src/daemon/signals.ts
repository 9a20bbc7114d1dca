import { isatty } from 'node:tty';

export interface SignalHandlers {
  /** The first request to stop. */
  readonly stop: (signal: NodeJS.Signals) => void;
  /** Any later one. */
  readonly hurry: () => void;
  readonly reload: () => void;
}

export function handleSignals(handlers: SignalHandlers): void {
  const terminals = [0, 1, 2].filter((descriptor) => isatty(descriptor));
  let isStopping = false;
  const stop = (signal: NodeJS.Signals) => {
    if (isStopping) return handlers.hurry();
    isStopping = true;
    handlers.stop(signal);
  };
  process.on('SIGTERM', stop).on('SIGINT', stop);
  // SIGHUP also means that the terminal has closed, and a daemon that outlived it would keep the port unseen.
  process.on('SIGHUP', () =>
    terminals.every((descriptor) => isatty(descriptor)) ? handlers.reload() : stop('SIGHUP'),
  );
}
