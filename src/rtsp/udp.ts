import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIP } from 'node:net';
import type { Clock, Timer } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { Pair } from './headers.js';
import { BACKLOG_BYTES_MAX, FRAMING_BYTES, type Outlet } from './outlet.js';
import { RtspError } from './replies.js';

/** A key frame sent at once would overflow a player's socket, so it leaves in bursts, at up to about 170 Mbit/s. */
const BURST = { packets: 32, everyMs: 2 };
/** Players read the two ports in any order, and stop at a BYE. */
const DISORDER_MS = 1000;
const BINDS_MAX = 32;
const RTCP_TYPES = { first: 200, receiverReport: 201, last: 207 };

export interface UdpClient {
  readonly address: string;
  readonly ports: Pair;
  /** That of the stream which it is sent. */
  readonly ssrc: number;
  readonly onReport: () => void;
}

/** One pair of ports on each of the host's addresses that a client has come to. All sessions share them. */
export class UdpPorts {
  private readonly pairs = new Map<string, Promise<Socket[]>>();
  private readonly byAddress = new Map<string, Set<UdpClient>>();

  /** With an `rtpPort` of 0, any free pair will do. */
  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
    private readonly rtpPort: number,
  ) {}

  /** Resolves with what opens an outlet from that address. */
  async at(ownAddress: string): Promise<(client: UdpClient) => Outlet> {
    const pair = this.pairs.get(ownAddress) ?? this.bind(ownAddress);
    this.pairs.set(ownAddress, pair);
    const sockets = await pair.catch((error: unknown) => {
      this.pairs.delete(ownAddress);
      this.log.error(`cannot open RTP's UDP ports on ${ownAddress}: ${messageOf(error)}; see rtsp.rtp_port`);
      throw new RtspError(461, 'UDP is not available; use TCP');
    });
    return (client) => {
      const clients = this.byAddress.get(client.address) ?? new Set();
      this.byAddress.set(client.address, clients.add(client));
      return new UdpOutlet(this.clock, sockets, client, () => {
        if (clients.delete(client) && clients.size === 0) this.byAddress.delete(client.address);
      });
    };
  }

  async close(): Promise<void> {
    const pairs = [...this.pairs.values()];
    this.pairs.clear();
    for (const pair of pairs) for (const socket of await pair.catch(() => [])) socket.close();
  }

  private async bind(address: string): Promise<Socket[]> {
    for (let attempt = 1; ; attempt++) {
      const [rtp, rtcp] = [0, 1].map(() => createSocket(isIP(address) === 6 ? 'udp6' : 'udp4')) as [Socket, Socket];
      try {
        await once(rtp.bind(this.rtpPort, address), 'listening');
        const { port } = rtp.address();
        // RTP's port is the even one of the two.
        await once(rtcp.bind(port ^ 1, address), 'listening');
        const sockets = port % 2 === 0 ? [rtp, rtcp] : [rtcp, rtp];
        for (const socket of sockets) socket.on('error', (error) => this.log.debug(`UDP: ${error.message}`));
        sockets[1]!.on('message', (packet, from) => this.heard(packet, from.address, from.port));
        return sockets;
      } catch (error) {
        for (const socket of [rtp, rtcp]) socket.close();
        if (this.rtpPort !== 0 || attempt === BINDS_MAX) throw error;
      }
    }
  }

  /** A NAT may change the port that a report comes from, so the stream that it reports on counts as well. */
  private heard(packet: Buffer, address: string, port: number): void {
    if (packet.length < 8 || packet[0]! >> 6 !== 2 || packet[1]! < RTCP_TYPES.first || packet[1]! > RTCP_TYPES.last)
      return;
    const ssrc = packet[1] === RTCP_TYPES.receiverReport && packet.length >= 12 ? packet.readUInt32BE(8) : undefined;
    for (const client of this.byAddress.get(address) ?? []) {
      if (client.ports[1] === port || client.ssrc === ssrc) client.onReport();
    }
  }
}

class UdpOutlet implements Outlet {
  readonly transport: string;
  readonly disorderMs = DISORDER_MS;
  private readonly queue: Buffer[] = [];
  private queuedBytes = 0;
  private isSending = false;
  private isClosed = false;
  private gap: Timer | undefined;
  private onRoom: (() => void) | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly sockets: readonly Socket[],
    private readonly client: UdpClient,
    private readonly onClose: () => void,
  ) {
    const ownPorts = sockets.map((socket) => socket.address().port);
    this.transport = `RTP/AVP;unicast;client_port=${client.ports.join('-')};server_port=${ownPorts.join('-')}`;
  }

  send(packets: Buffer, isControl: boolean): void {
    const { address, ports } = this.client;
    if (this.isClosed) return;
    if (isControl) return this.sockets[1]!.send(packets.subarray(FRAMING_BYTES), ports[1], address, () => undefined);
    for (let at = 0; at < packets.length;) {
      const start = at + FRAMING_BYTES;
      at = start + packets.readUInt16BE(at + 2);
      this.queue.push(packets.subarray(start, at));
      this.queuedBytes += at - start;
    }
    if (!this.isSending) this.burst();
  }

  hasRoom(onRoom: () => void): boolean {
    this.onRoom = this.queuedBytes > BACKLOG_BYTES_MAX ? onRoom : undefined;
    return !this.onRoom;
  }

  close(): void {
    this.isClosed = true;
    this.gap?.cancel();
    this.onClose();
  }

  /** A packet that cannot be sent is lost, as it might have been on the way. */
  private burst(): void {
    const { address, ports } = this.client;
    const packets = this.queue.splice(0, BURST.packets);
    const sent = () => {
      if (this.isClosed) return;
      this.isSending = this.queue.length > 0;
      if (this.isSending) this.gap = this.clock.after(BURST.everyMs, () => this.burst());
      if (this.queuedBytes <= BACKLOG_BYTES_MAX) this.onRoom?.();
    };
    this.isSending = packets.length > 0;
    for (const packet of packets) {
      this.queuedBytes -= packet.length;
      this.sockets[0]!.send(packet, ports[0], address, packet === packets.at(-1) ? sent : undefined);
    }
  }
}
