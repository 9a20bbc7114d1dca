import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Ticket } from '../access/signatures.js';
import { TICKET_FAULTS, type TicketCheck } from '../access/ticket-check.js';
import { credentialOf } from '../access/token.js';
import type { AdminAccess } from './admin-access.js';
import { HttpError } from './replies.js';

/** Throws if media is signed, and the request has neither a good signature nor the token. */
export function checkMediaAccess(
  { tickets, token, trusted }: AdminAccess & { readonly tickets: TicketCheck },
  asking: { readonly path: string; readonly ticket: Ticket | undefined; readonly address: string },
  { headers }: IncomingMessage,
  response: ServerResponse,
): void {
  if (!tickets.isOn || trusted || credentialOf(headers.authorization, token) === 'bearer') return;
  const entered = tickets.enter({
    ...asking,
    isFromStart: !/^bytes=(0*[1-9]\d*-\d*|-\d+)$/i.test(headers.range ?? ''),
  });
  if (typeof entered === 'string') throw new HttpError(403, TICKET_FAULTS[entered]);
  response.once('close', entered);
}
