import { readFile } from 'node:fs/promises';
import { MillraceError, messageOf } from '../../../model/errors.js';
import { rememberSecrets } from '../../../model/secrets.js';

/** Where a database listens, and who connects. */
export interface Endpoint {
  /** The connector's name, for messages. */
  connector: string;
  host: string;
  port: number | undefined;
  database: string | undefined;
  user: string | undefined;
  password: string | undefined;
  /** The other parameters of the URL, and the connector's `properties`. */
  parameters: Record<string, string>;
}

/** Reads `[jdbc:]scheme://[user[:password]@]host[:port][/database][?key=value&…]`. */
export function parseEndpoint(connector: string, text: string, properties: Record<string, string> = {}): Endpoint {
  try {
    const url = new URL(text.replace(/^jdbc:/i, '').replace(/^(\w+):(?!\/\/)/, '$1://localhost/'));
    if (url.host.includes(',') || url.hash) throw new Error('not one host');
    const { user, password, ...parameters } = { ...Object.fromEntries(url.searchParams), ...properties };
    const endpoint = {
      connector,
      host: decodeURIComponent(url.hostname).replace(/^\[|\]$/g, '') || 'localhost',
      port: url.port ? Number(url.port) : undefined,
      database: decodeURIComponent(url.pathname.slice(1)) || undefined,
      user: user ?? (decodeURIComponent(url.username) || undefined),
      password: password ?? (decodeURIComponent(url.password) || undefined),
      parameters,
    };
    rememberSecrets(endpoint);
    return endpoint;
  } catch {
    // The URL is not shown, since a password in a malformed one cannot be told from the rest.
    throw new MillraceError('invalidDefinition', `The url of connector "${connector}" cannot be read.`, {
      subject: connector,
      remedy: 'Write scheme://host:port/database, and percent-encode a password. Several hosts need a driverJar.',
    });
  }
}

/** The first of these parameters that is given, in any letter case. */
export function parameter({ parameters }: Endpoint, ...names: string[]): string | undefined {
  const entries = Object.entries(parameters);
  return names.flatMap((name) => entries.filter(([key]) => key.toLowerCase() === name.toLowerCase()))[0]?.[1];
}

const tlsModes = {
  disable: /^(disabled?|false|0)$/,
  prefer: /^(allow|prefer|preferred)$/,
  require: /^(required?|trust|no-verify)$/,
  'verify-ca': /^verify[-_]ca$/,
  'verify-full': /^(verify[-_](full|identity)|true|1|)$/,
};

export type TlsMode = keyof typeof tlsModes;

/** Takes the spellings of libpq and of the PostgreSQL, MySQL and MariaDB drivers. */
export function tlsMode(endpoint: Endpoint): TlsMode {
  const isSet = (name: string): boolean => parameter(endpoint, name)?.toLowerCase() === 'true';
  const older = isSet('verifyServerCertificate')
    ? 'verify-ca'
    : isSet('useSSL') || isSet('requireSSL')
      ? 'require'
      : undefined;
  const given = parameter(endpoint, 'sslmode', 'ssl-mode', 'ssl') ?? older ?? parameter(endpoint, 'useSSL');
  const hasAuthority = parameter(endpoint, ...authorityNames) !== undefined;
  if (given === undefined) return hasAuthority ? 'verify-full' : 'prefer';
  const mode = (Object.keys(tlsModes) as TlsMode[]).find((name) => tlsModes[name].test(given.toLowerCase()));
  if (mode) return mode === 'require' && hasAuthority ? 'verify-ca' : mode;
  throw new MillraceError(
    'invalidDefinition',
    `Connector "${endpoint.connector}" has the unknown sslmode "${given}".`,
    {
      subject: endpoint.connector,
      remedy: `Choose one of ${Object.keys(tlsModes).join(', ')}.`,
    },
  );
}

const authorityNames = ['sslrootcert', 'serverSslCert', 'ssl-ca'];

export interface TlsOptions {
  rejectUnauthorized: boolean;
  ca: string | undefined;
  cert: string | undefined;
  key: string | undefined;
}

/** Connects with TLS as the mode says; under `prefer`, again without it if the server has none. */
export async function connectWithTls<Client>(
  endpoint: Endpoint,
  connect: (tls: TlsOptions | undefined, checksName: boolean) => Promise<Client>,
): Promise<Client> {
  const mode = tlsMode(endpoint);
  if (mode === 'disable') return await connect(undefined, false);
  const options = {
    rejectUnauthorized: mode.startsWith('verify'),
    ca: await pemFile(endpoint, authorityNames),
    cert: await pemFile(endpoint, ['sslcert', 'ssl-cert']),
    key: await pemFile(endpoint, ['sslkey', 'ssl-key']),
  };
  try {
    return await connect(options, mode === 'verify-full');
  } catch (error) {
    if (!/does not support (SSL|secure) connection/i.test(messageOf(error))) throw error;
    if (mode === 'prefer') return await connect(undefined, false);
    throw new MillraceError('denied', `Connector "${endpoint.connector}" requires TLS, and the server has none.`, {
      subject: endpoint.connector,
      remedy: 'Turn TLS on in the server, or set sslmode=disable.',
    });
  }
}

/** The text of the file that the first of these parameters names. */
export async function pemFile(endpoint: Endpoint, names: string[]): Promise<string | undefined> {
  const path = parameter(endpoint, ...names);
  if (path === undefined || path === 'system') return undefined;
  return await readFile(path, 'utf8').catch((error: unknown) => {
    throw new MillraceError('invalidDefinition', `The ${names[0]} file cannot be read (${messageOf(error)}).`, {
      subject: endpoint.connector,
      remedy: 'Give the absolute path of a PEM file that every worker has.',
    });
  });
}
