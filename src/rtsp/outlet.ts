import type { Socket } from 'node:net';
import type { Pair } from './headers.js';

/** Each packet stands behind the four bytes of RFC 2326, section 10.12: `$`, its channel and its length. */
export const FRAMING_BYTES = 4;
/** No further frame is handed over while this much waits to be sent. */
export const BACKLOG_BYTES_MAX = 256 << 10;

/** The way to a client for one track's packets. */
export interface Outlet {
  /** The Transport header that tells the client of it. */
  readonly transport: string;
  /** Takes packets that have their lengths before them, and room for the rest of the framing. */
  send(packets: Buffer, isControl: boolean): void;
  /** False if it is backed up. It then calls `onRoom` once it is not. */
  hasRoom(onRoom: () => void): boolean;
  /** How long its packets may be overtaken by one of RTCP. */
  readonly disorderMs: number;
  close(): void;
}

/** Packets within the RTSP connection. */
export class InterleavedOutlet implements Outlet {
  readonly transport: string;
  readonly disorderMs = 0;
  private onRoom: (() => void) | undefined;

  constructor(
    private readonly socket: Socket,
    private readonly channels: Pair,
    private readonly onClose: () => void,
  ) {
    this.transport = `RTP/AVP/TCP;unicast;interleaved=${channels.join('-')}`;
    socket.on('drain', this.drained);
  }

  send(packets: Buffer, isControl: boolean): void {
    const { socket } = this;
    if (!socket.writable) return;
    for (let at = 0; at < packets.length; at += FRAMING_BYTES + packets.readUInt16BE(at + 2)) {
      packets[at] = 0x24;
      packets[at + 1] = this.channels[isControl ? 1 : 0];
    }
    // Frames that are due together go in one system call.
    if (socket.writableCorked === 0) {
      socket.cork();
      process.nextTick(() => socket.uncork());
    }
    socket.write(packets);
  }

  hasRoom(onRoom: () => void): boolean {
    this.onRoom = this.socket.writableLength > BACKLOG_BYTES_MAX ? onRoom : undefined;
    return !this.onRoom;
  }

  close(): void {
    this.socket.off('drain', this.drained);
    this.onClose();
  }

  private readonly drained = () => this.onRoom?.();
}
