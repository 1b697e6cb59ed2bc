import { MongoClient } from 'mongodb';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { readSource } from '../connectors/reading.js';
import { put, sortedIds } from '../http/documents.js';
import { startMongodb } from '../servers/mongodb.js';
import { testConnector } from '../support/connectors.js';
import { tempFolder } from '../support/folders.js';

const password = 'p@ss:w/ord%-é';
let server;

beforeAll(async () => {
  server = await startMongodb(tempFolder(), { auth: true });
  const first = await MongoClient.connect(server.uri);
  await first.db('admin').command({ createUser: 'owner', pwd: password, roles: ['root'] });
  await first.close();
  const owner = await MongoClient.connect(server.uri, { auth: { username: 'owner', password } });
  const shop = owner.db('shop');
  await shop.command({ createUser: 'reader', pwd: password, roles: ['read'] });
  await shop.command({ createUser: 'writer', pwd: password, roles: ['readWrite'] });
  await shop.collection('orders').insertOne({ id: 1 });
  await owner.close();
});
afterAll(() => server?.stop());

async function signIn(credential, path = 'shop') {
  const opened = await testConnector({ type: 'mongodb', uri: `${server.uri}/${path}`, credential });
  onTestFinished(() => opened.connector.close());
  return opened;
}

const idsIn = async (mongodb, table) => sortedIds(await readSource(await mongodb.source({ table })));

test('signs in with a credential, a URI or another authSource', async () => {
  const uri = `${server.uri.replace('//', `//reader:${encodeURIComponent(password)}@`)}/shop`;
  expect(await idsIn(await signIn({ user: 'reader', password }), 'orders')).toEqual([1]);
  expect(await idsIn(await signIn({ uri }), 'orders')).toEqual([1]);
  expect(await idsIn(await signIn({ user: 'owner', password }, 'shop?authSource=admin'), 'orders')).toEqual([1]);
});

test.each([undefined, { user: 'reader', password: 'not-the-password' }])('is denied with %j', async (credential) => {
  const error = await (await signIn(credential)).connector.check().catch((thrown) => thrown);
  expect(error).toMatchObject({ kind: 'denied', retryable: false });
  expect(error.message).not.toContain('not-the-password');
});

test.each(['append', 'upsert', 'overwrite'])('%s needs the role readWrite, and no more', async (mode) => {
  const to = { table: mode, mode, keys: ['id'] };
  const [reader, writer] = [await signIn({ user: 'reader', password }), await signIn({ user: 'writer', password })];
  await put(writer.sink(to), 'SELECT 2 AS id');
  const refused = put(reader.sink(to), 'SELECT 3 AS id', { rejects: true });
  await expect(refused).rejects.toMatchObject({ kind: 'denied', retryable: false });
  expect(await idsIn(reader, mode)).toEqual([2]);
});
