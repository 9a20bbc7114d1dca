import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { messageOf, UsageError } from '../base/errors.js';
import { secret, SIGNING_KEYS_MAX } from './access-schema.js';
import { readText } from './config-file.js';
import type { Config } from './config-schema.js';

/** What the configuration holds or points to that must not be shown. */
export interface Secrets {
  readonly token: string | undefined;
  readonly signingKeys: readonly string[];
  /** In PEM. */
  readonly tls: { readonly cert: string; readonly key: string; readonly expires: Date } | undefined;
}

export async function secretsOf(config: Config): Promise<Secrets> {
  return { token: await adminTokenOf(config), signingKeys: await signingKeysOf(config), tls: await tlsOf(config) };
}

async function adminTokenOf({ admin }: Config): Promise<string | undefined> {
  if (admin.token_file === undefined) return admin.token;
  return checked((await readText(admin.token_file)).trim(), `${admin.token_file}: for admin.token_file`);
}

export async function clusterSecretOf({ cluster }: Config): Promise<string | undefined> {
  if (cluster.secret_file === undefined) return cluster.secret;
  return checked((await readText(cluster.secret_file)).trim(), `${cluster.secret_file}: for cluster.secret_file`);
}

/** Those to trust beside the usual ones, in PEM. */
export async function certificatesOf(config: Config, table: 'origin' | 'cluster'): Promise<string | undefined> {
  const file = config[table].ca_file;
  if (file === undefined) return undefined;
  const text = await readText(file).catch((error: unknown) => {
    throw new UsageError(`${table}.ca_file: ${messageOf(error)}`);
  });
  attempt(
    () => new X509Certificate(text),
    () => `${table}.ca_file: ${file} is not PEM`,
  );
  return text;
}

/** The file has a key on each line, and may have comments. */
export async function signingKeysOf({ signing: { keys, key_file: file } }: Config): Promise<string[]> {
  if (file === undefined) return keys;
  const lines = (await readText(file)).split(/\r\n?|\n/).map((line) => line.trim());
  const found = lines.flatMap((line, index) =>
    /^(#\s|#?$)/.test(line) ? [] : checked(line, `${file}: line ${index + 1}: for signing.key_file`),
  );
  // An empty file must not open every title to everyone.
  if (found.length > 0 && found.length <= SIGNING_KEYS_MAX) return found;
  throw new UsageError(`${file}: for signing.key_file, give 1 to ${SIGNING_KEYS_MAX} keys, one on each line`);
}

function checked(text: string, where: string): string {
  const { data, error } = secret.safeParse(text);
  if (error) throw new UsageError(`${where}, ${error.issues[0]!.message}`);
  return data;
}

async function tlsOf({ tls: { certificate: certificateFile, key: keyFile } }: Config): Promise<Secrets['tls']> {
  if (certificateFile === undefined || keyFile === undefined) return undefined;
  const read = (name: string, file: string) =>
    readText(file).catch((error: unknown) => {
      throw new UsageError(`tls.${name}: ${messageOf(error)}`);
    });
  const cert = await read('certificate', certificateFile);
  const key = await read('key', keyFile);
  const leaf = attempt(
    () => new X509Certificate(cert),
    () => `tls.certificate: ${certificateFile} holds no certificate in PEM, which begins "-----BEGIN CERTIFICATE-----"`,
  );
  if (key.includes('ENCRYPTED')) {
    throw new UsageError(`tls.key: ${keyFile} has a passphrase; remove it with: openssl pkey -in KEY -out NEW`);
  }
  const privateKey = attempt(
    () => createPrivateKey(key),
    () => `tls.key: ${keyFile} holds no private key in PEM`,
  );
  if (!leaf.checkPrivateKey(privateKey)) {
    throw new UsageError(`tls.key: ${keyFile} is not the key of the first certificate in ${certificateFile}`);
  }
  attempt(
    () => createSecureContext({ cert, key }),
    (reason) => `tls.certificate: ${certificateFile} cannot be used: ${reason}`,
  );
  return { cert, key, expires: new Date(leaf.validTo) };
}

function attempt<T>(work: () => T, explain: (reason: string) => string): T {
  try {
    return work();
  } catch (error) {
    throw new UsageError(explain(messageOf(error)));
  }
}
