import { isIP } from 'node:net';
import type { Connection } from 'mysql2';
import { MillraceError } from '../../../../model/errors.js';
import { loadOptional } from '../../../optional.js';
import { connectWithTls, type Endpoint, parameter, pemFile } from '../endpoint.js';
import { explain } from './errors.js';

export async function connect(endpoint: Endpoint): Promise<Connection> {
  const { default: mysql } = await loadOptional('mysql2', 'Reaching MySQL or MariaDB', () => import('mysql2'));
  const { host, port = 3306, database, user, password } = endpoint;
  const serverPublicKey = await pemFile(endpoint, ['serverRSAPublicKeyFile']);
  return await connectWithTls(endpoint, (tls, checksName) => {
    // The driver would check the certificate against the name "localhost" instead.
    if (checksName && isIP(host)) {
      throw new MillraceError(
        'denied',
        `Connector "${endpoint.connector}" does not trust a server known only by its address.`,
        {
          subject: endpoint.connector,
          remedy: "Put the host's name in the url, or set sslmode=verify-ca.",
        },
      );
    }
    const connection = mysql.createConnection({
      ...{ host, port, database, user, password },
      ssl: tls && { ...tls, verifyIdentity: checksName },
      // Without TLS, MySQL takes a password encrypted with its RSA key, and a key that is asked for could be forged.
      serverPublicKey,
      allowPublicKeyRetrieval: parameter(endpoint, 'allowPublicKeyRetrieval')?.toLowerCase() === 'true',
      charset: 'utf8mb4',
      rowsAsArray: true,
      // The first would let a server ask for files; the second changes how names are parsed.
      flags: ['-LOCAL_FILES', '-IGNORE_SPACE'],
      maxPreparedStatements: 8,
      connectTimeout: Number(parameter(endpoint, 'connectTimeout') ?? 30_000),
      keepAliveInitialDelay: 30_000,
    });
    return new Promise<Connection>((resolve, reject) => {
      connection.on('error', reject).connect((error) => (error ? reject(error) : resolve(connection)));
    }).catch((error: unknown) => {
      connection.destroy();
      throw error;
    });
  }).catch((error: unknown) => {
    throw explain(endpoint, error, false);
  });
}
