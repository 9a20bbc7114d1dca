export interface RedisAddress {
  readonly host: string;
  readonly port: number;
  readonly db: number;
  readonly username?: string;
  readonly password?: string;
  readonly tls?: object;
}

/** Bull's own reading of a URL ignores `rediss:`, and so would send the password in the clear. */
export function parseRedisUrl(text: string): RedisAddress {
  const { protocol, hostname, port, pathname, username, password } = new URL(text);
  if (!/^rediss?:$/.test(protocol) || hostname === '' || !/^\/?\d{0,9}$/.test(pathname)) {
    throw new Error('expected an address such as "redis://HOST:PORT" or "rediss://:PASSWORD@HOST:PORT/0"');
  }
  return {
    host: hostname.replace(/^\[(.*)]$/, '$1'),
    port: Number(port || 6379),
    db: Number(pathname.slice(1)),
    ...(username && { username: decoded(username) }),
    ...(password && { password: decoded(password) }),
    ...(protocol === 'rediss:' && { tls: {} }),
  };
}

/** Redis quotes the arguments of a command that it does not know, AUTH included. */
export function withoutPassword(message: string, { password }: RedisAddress): string {
  return password ? message.replace(/, with args.*/s, '').replaceAll(password, '***') : message;
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
