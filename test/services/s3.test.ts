import { randomBytes } from 'node:crypto';
import * as s3 from '@aws-sdk/client-s3';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { listAll, readBytes } from '../../connectors/stores/transfer.js';
import { storeConformance } from '../../testing/store.js';
import { firstTime, newStore, remoteStoreConformance, watched } from '../conformance/remote-store.ts';
import { readSource } from '../connectors/reading.js';
import { mockEndpoint } from '../credentials/mock.ts';
import { startMoto } from '../servers/moto.ts';
import { testConnector } from '../support/connectors.ts';

let moto = null;
let vendor = null;
beforeAll(async () => {
  moto = await startMoto();
  for (const bucket of ['lake', 'other']) await moto.createBucket(bucket);
  vendor = new s3.S3Client({
    endpoint: moto.endpoint,
    region: 'us-east-1',
    credentials: { ...moto.credential },
    forcePathStyle: true,
  });
});
afterAll(() => moto?.stop());

const define = (port = moto.port) => ({
  type: 's3',
  bucket: 'lake',
  endpoint: `http://127.0.0.1:${port}`,
  credential: moto.credential,
});
const bytes = Buffer.from('id\n1\n');
const large = randomBytes(33 * 2 ** 20);
const completes = ({ method, url }) => method === 'POST' && url.includes('uploadId');

storeConformance('s3', () => newStore(define()));
remoteStoreConformance('s3', { port: () => moto.port, define, commits: ({ method }) => method === 'PUT' });

test('makes one request for each small call, and two to delete a file', async () => {
  const { port, requests } = await watched(moto.port);
  const store = await newStore(define(port));
  await store.put('f', bytes, { ifAbsent: true });
  await store.put('f', bytes, { ifAbsent: true });
  await readBytes(store, 'f');
  await readBytes(store, 'missing');
  await store.stat('missing');
  await listAll(store, '');
  await store.delete('f');
  expect(requests.map(({ method }) => method).join()).toBe('PUT,PUT,GET,GET,HEAD,GET,GET,DELETE');
});

test('sends a file of up to 32 MiB in one request', async () => {
  const { port, requests } = await watched(moto.port);
  await (await newStore(define(port))).put('f', large.subarray(0, 32 * 2 ** 20));
  expect(requests.map(({ method }) => method)).toEqual(['PUT']);
});

test.each([
  ['a small write meets a race', bytes, ({ method }) => method === 'PUT', 409],
  ['a multipart write meets a race', large, completes, 409],
  ['the reply to a multipart write is lost', large, completes, 'lose'],
  ['one part is throttled', large, ({ url }) => url.includes('partNumber=2'), 503],
])('writes conditionally when %s', async (_case, content, matches, action) => {
  const fault = firstTime(matches, action);
  const store = await newStore(define((await watched(moto.port, fault)).port));
  expect(await store.put('f', content, { ifAbsent: true })).toBe(true);
  expect(fault.happened).toBe(true);
  expect(await store.put('f', Buffer.alloc(content.length), { ifAbsent: true })).toBe(false);
  expect((await readBytes(store, 'f')).equals(content)).toBe(true);
  expect((await vendor.send(new s3.ListMultipartUploadsCommand({ Bucket: 'lake' }))).Uploads ?? []).toEqual([]);
});

test('takes folder placeholders for no files, and deletes them with their folder', async () => {
  for (const Key of ['marked/a/', 'marked/a/b/', 'marked/a/b_$folder$', 'marked/a/b/1.csv']) {
    await vendor.send(new s3.PutObjectCommand({ Bucket: 'lake', Key, Body: Buffer.alloc(0) }));
  }
  const store = await newStore({ ...define(), path: '/marked/' });
  expect(await listAll(store, 'a')).toMatchObject([{ path: 'a/b/1.csv' }]);
  await store.delete('a');
  expect((await vendor.send(new s3.ListObjectsV2Command({ Bucket: 'lake', Prefix: 'marked' }))).KeyCount).toBe(0);
});

test('writes to another bucket, and reads it by a glob', async () => {
  const { connector, source } = await testConnector({ ...define(), path: 'prod' });
  await connector.store.put(connector.store.resolve('s3a://other/in/a+b.csv'), bytes);
  await vendor.send(new s3.HeadObjectCommand({ Bucket: 'other', Key: 'in/a+b.csv' }));
  for (const path of ['s3://other/*/*.csv', 's3a://other']) {
    expect((await readSource(await source({ path, schema: 'id LONG' }))).rows).toEqual([['1']]);
  }
});

test("fails at once on a missing bucket, with the vendor's reason", async () => {
  const { port, requests } = await watched(moto.port);
  const { connector } = await testConnector({ ...define(port), bucket: 'absent' });
  for (const call of [
    () => connector.check(),
    () => readBytes(connector.store, 'f'),
    () => connector.store.put('f', bytes),
  ]) {
    await expect(call()).rejects.toMatchObject({
      kind: 'invalidDefinition',
      message: expect.stringContaining('NoSuchBucket'),
    });
  }
  expect(requests).toHaveLength(3);
});

test('has small, multipart and copied objects encrypted', async () => {
  const store = await newStore({ ...define(), path: 'sealed', sseKmsKeyId: 'alias/lake' });
  await store.put('small', bytes);
  await store.put('large', large);
  await vendor.send(new s3.PutObjectCommand({ Bucket: 'lake', Key: 'sealed/plain', Body: bytes }));
  await store.copy('plain', 'copied');
  for (const name of ['small', 'large', 'copied']) {
    const head = await vendor.send(new s3.HeadObjectCommand({ Bucket: 'lake', Key: `sealed/${name}` }));
    expect(head).toMatchObject({ ServerSideEncryption: 'aws:kms', SSEKMSKeyId: 'alias/lake' });
  }
});

test("sends the customer's key with every request that needs it", async () => {
  const sseCustomerKey = randomBytes(32).toString('base64');
  const { port, requests } = await watched(moto.port);
  const store = await newStore({ ...define(port), credential: { ...moto.credential, sseCustomerKey } });
  await store.put('f', large);
  await store.stat('f');
  await readBytes(store, 'f');
  await store.copy('f', 'g');
  expect(requests.map(({ headers }) => headers['x-amz-server-side-encryption-customer-key'])).toEqual(
    Array(10).fill(sseCustomerKey),
  );
  expect(requests.at(-1).headers['x-amz-copy-source-server-side-encryption-customer-key']).toBe(sseCustomerKey);
});

test('sends checksums with each part, as it does to Amazon', async () => {
  vi.stubEnv('AWS_REQUEST_CHECKSUM_CALCULATION', 'WHEN_SUPPORTED');
  onTestFinished(() => vi.unstubAllEnvs());
  const { port, requests } = await watched(moto.port);
  const store = await newStore(define(port));
  await store.put('f', large);
  expect(requests[0].headers['x-amz-checksum-algorithm']).toBe('CRC32');
  expect(requests.filter(({ headers }) => headers['x-amz-checksum-crc32'])).toHaveLength(5);
  expect((await readBytes(store, 'f')).equals(large)).toBe(true);
});

async function mocked(answer) {
  const { endpoint, requests } = await mockEndpoint(answer);
  return { requests, store: await newStore({ ...define(), endpoint, path: '' }) };
}

test('copies an object of more than 5 GiB in parts', async () => {
  const size = 5 * 2 ** 30 + 1;
  const { store, requests } = await mocked(({ method, url }) => {
    if (method === 'HEAD') return [200, '', { 'content-length': size, etag: '"v1"' }];
    if (method === 'POST') return [200, '<Result><UploadId>u</UploadId></Result>'];
    return url.includes('partNumber')
      ? [200, '<CopyPartResult><ETag>p</ETag></CopyPartResult>']
      : [400, '<Error><Code>InvalidRequest</Code></Error>'];
  });
  await store.copy('a', 'b');
  const ranges = requests.flatMap(({ headers }) => headers['x-amz-copy-source-range'] ?? []);
  const expected = Array.from(
    { length: 11 },
    (_, part) => `bytes=${part * 2 ** 29}-${Math.min(size, (part + 1) * 2 ** 29) - 1}`,
  );
  expect(ranges.toSorted()).toEqual(expected.toSorted());
  expect(requests.at(-1).body.match(/<ETag>p</g)).toHaveLength(11);
});

test('reports one refused deletion in a batch', async () => {
  const { store } = await mocked(({ method }) =>
    method === 'GET'
      ? [200, '<List><Contents><Key>a/1</Key></Contents><Contents><Key>a/2</Key></Contents></List>']
      : [200, '<Result><Error><Key>a/2</Key><Code>AccessDenied</Code><Message>Locked</Message></Error></Result>'],
  );
  await expect(store.delete('a')).rejects.toMatchObject({
    kind: 'denied',
    message: expect.stringContaining('Locked (a/2)'),
  });
});

test('gives no bytes from a server that ignores a range or a version', async () => {
  const { store } = await mocked(() => [200, '0123456789', { 'content-length': 10, etag: '"new"' }]);
  for (const start of [0, 2])
    await expect(store.get('f', { range: { start, end: 5 } })).rejects.toThrow('ignored the range');
  await expect(store.get('f', { version: 'old' })).rejects.toMatchObject({ kind: 'sourceChanged' });
});

test('ends a listing whose server repeats a page', async () => {
  const page = '<List><IsTruncated>true</IsTruncated><NextContinuationToken>same</NextContinuationToken></List>';
  await expect(listAll((await mocked(() => [200, page])).store, '')).rejects.toThrow('repeats a page');
});
