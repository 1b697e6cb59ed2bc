import { type ErrorKind, MillraceError, messageOf } from '../../../../model/errors.js';
import type { Endpoint } from '../endpoint.js';
import { connectionError, databaseError, kindOfState } from '../errors.js';

/** The error numbers whose SQLSTATE misleads. */
const numbersOfKinds: [ErrorKind, number[]][] = [
  ['denied', [1044, 1045, 1130, 1142, 1143, 1227, 1290, 1698, 1820, 1862, 3118, 3159, 4151]],
  ['notFound', [1049]],
  ['unavailable', [1040, 1053, 1203, 1205, 1226, 1317, 1412, 1927, 4031]],
  ['outOfResources', [1021, 1114, 1153, 1969, 3024]],
  ['badData', [1265, 1364, 1366, 3819]],
];

/** The driver calls these fatal, like a lost connection, but no retry would help. */
const signInCodes = [
  'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED',
  'AUTH_SWITCH_PLUGIN_ERROR',
  'MYSQL_CLEAR_PASSWORD_NOT_ENABLED',
];

export function explain({ connector }: Endpoint, error: unknown, wasDropped: boolean): MillraceError {
  const {
    errno = 0,
    sqlState,
    fatal,
    code = '',
  } = error as { errno?: number; sqlState?: string; fatal?: boolean; code?: string };
  if (signInCodes.includes(code)) return signInError(connector, messageOf(error));
  if (sqlState === undefined)
    return connectionError(connector, error, wasDropped || fatal === true || code === 'PROTOCOL_CONNECTION_LOST');
  const kind = numbersOfKinds.find(([, numbers]) => numbers.includes(errno))?.[0] ?? kindOfState(sqlState);
  return databaseError(connector, kind, messageOf(error));
}

function signInError(connector: string, reason: string): MillraceError {
  const [cause, remedy] = /RSA public key/.test(reason)
    ? [
        "without TLS, the password has to be encrypted with the server's RSA key",
        "Check the password. Then use TLS, give the key's file as serverRSAPublicKeyFile, or on a trusted network " +
          'set allowPublicKeyRetrieval=true.',
      ]
    : [reason.replace(/\.$/, ''), "Give the user a password, or give the vendor's driver as driverJar."];
  return new MillraceError('denied', `Connector "${connector}" cannot sign in: ${cause}.`, {
    subject: connector,
    remedy,
  });
}
