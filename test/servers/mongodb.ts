import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { condaPrograms } from './install.ts';
import { freePort, startServer } from './process.ts';

/** A new MongoDB of one node, with its data under `folder`. With `auth`, its first user is made without signing in. */
export async function startMongodb(folder, { auth = false } = {}) {
  const program = join(condaPrograms('mongodb', ['mongodb=8.0']), 'mongod');
  const port = await freePort();
  const flags = [
    `--dbpath=${mkdtempSync(join(folder, 'mongodb-'))}`,
    '--bind_ip=127.0.0.1',
    `--port=${port}`,
    '--nounixsocket',
    '--wiredTigerCacheSizeGB=1',
    '--quiet',
    auth ? '--auth' : '--noauth',
  ];
  return { ...(await startServer(program, flags, { port })), uri: `mongodb://127.0.0.1:${port}` };
}
