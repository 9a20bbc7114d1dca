import { z } from 'zod';
import { table } from './config-shapes.js';
import { parseAddress, parsed, timeBetween } from './config-values.js';

const EVEN_PORT = 'expected an even port from 1024 to 65534, without quotes';

export const rtspSchema = table({
  listen: parsed(parseAddress, '127.0.0.1:8554').optional(),
  timeout: parsed(timeBetween('1s', '1h'), '60s').prefault('60s'),
  rtp_port: z
    .int(EVEN_PORT)
    .refine((port) => port >= 1024 && port <= 65534 && port % 2 === 0, EVEN_PORT)
    .optional(),
  public_url: z
    .string('expected a URL in quotes')
    .regex(/^rtsp:\/\/[\w.:[\]-]{1,300}\/?$/, 'expected a URL with no path, such as "rtsp://10.0.0.5:8554"')
    .refine((text) => URL.canParse(text), 'this is not a valid URL')
    .transform((text) => text.replace(/\/$/, ''))
    .optional(),
});
