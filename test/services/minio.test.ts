import { afterAll, beforeAll, expect, test } from 'vitest';
import { storeConformance } from '../../testing/store.js';
import { newStore, remoteStoreConformance } from '../conformance/remote-store.ts';
import { startMinio } from '../servers/minio.ts';
import { tempFolder } from '../support/folders.js';

let minio = null;
beforeAll(async () => {
  minio = await startMinio(tempFolder(), 'lake');
});
afterAll(() => minio?.stop());

const define = (port = minio.port) => ({
  type: 's3',
  bucket: 'lake',
  endpoint: `http://127.0.0.1:${port}`,
  credential: minio.credential,
});

storeConformance('MinIO', () => newStore(define()));
remoteStoreConformance('MinIO', { port: () => minio.port, define, commits: ({ method }) => method === 'PUT' });

test('is denied with a wrong secret, which the error does not show', async () => {
  const store = await newStore({ ...define(), credential: { ...minio.credential, secretAccessKey: 'not-the-secret' } });
  for (const call of [() => store.put('f', Buffer.from('x')), () => store.stat('f')]) {
    const error = await call().catch((thrown) => thrown);
    expect(error).toMatchObject({ kind: 'denied', retryable: false });
    expect(error.message).not.toContain('not-the-secret');
  }
});
