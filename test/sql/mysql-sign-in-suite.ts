import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { testConnector } from '../support/connectors.js';
import { rowsOf } from './support.js';

/** MySQL remembers a password once it has checked it, so each sign-in is by a new user. */
export function mysqlSignIn(server) {
  let users = 0;
  async function signIn(plugin, parameters) {
    const credential = { user: `newcomer${users++}`, password: 'first-time-word' };
    await server().query(`CREATE USER ${credential.user} IDENTIFIED WITH ${plugin} BY '${credential.password}';
      GRANT SELECT ON shop.* TO ${credential.user}`);
    const db = await testConnector({ type: 'jdbc', url: `${server().url}?${parameters}`, credential });
    return await rowsOf(db, { query: 'SELECT 1 AS one' });
  }

  describe.each(['caching_sha2_password', 'sha256_password'])('a first sign-in with %s', (plugin) => {
    test("works over TLS, with the server's key, or with leave to ask for it", async () => {
      const key = join(server().dataFolder, 'public_key.pem');
      for (const parameters of [
        '',
        `sslmode=disable&serverRSAPublicKeyFile=${key}`,
        'useSSL=false&allowPublicKeyRetrieval=true',
      ]) {
        expect(await signIn(plugin, parameters)).toEqual([['1']]);
      }
    });

    test.each(['', '&allowPublicKeyRetrieval=false'])('is otherwise denied, and not retried (%s)', async (more) => {
      await expect(signIn(plugin, `sslmode=disable${more}`)).rejects.toMatchObject({
        kind: 'denied',
        retryable: false,
        message: expect.stringContaining('serverRSAPublicKeyFile'),
      });
    });
  });
}
