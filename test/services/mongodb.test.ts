import { Binary, Decimal128, Double, Long, MongoClient, ObjectId, Timestamp, UUID } from 'mongodb';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { sinkConformance } from '../../testing/sink.js';
import { sourceConformance } from '../../testing/source.js';
import { asGroup, readSource } from '../connectors/reading.js';
import { put, readAfter, recordsOf, sortedIds, upTo } from '../http/documents.js';
import { startMongodb } from '../servers/mongodb.js';
import { tcpProxy } from '../servers/proxy.js';
import { testConnector } from '../support/connectors.js';
import { tempFolder } from '../support/folders.js';
import { inWorkspace } from '../support/workspace.js';

let server;
let client;
let mongodb;
let made = 0;

beforeAll(async () => {
  server = await startMongodb(tempFolder());
  client = await MongoClient.connect(server.uri);
  mongodb = await testConnector({ type: 'mongodb', credential: { uri: `${server.uri}/shop` } });
});
afterAll(async () => {
  await client?.close();
  await mongodb?.connector.close();
  await server?.stop();
});

async function collectionOf(documents = []) {
  const table = `c${made++}`;
  const collection = client.db('shop').collection(table);
  if (documents.length > 0) await collection.insertMany(documents);
  return {
    table,
    collection,
    source: (from, context) => mongodb.source({ table, ...from }, context),
    read: async (from, context) => readSource(await mongodb.source({ collection: table, ...from }, context)),
    sink: (to) => mongodb.sink({ table, ...to }),
  };
}

sourceConformance('mongodb', async (rows) => {
  const { source } = await collectionOf(rows.map(([id, name]) => ({ id: BigInt(id), name })));
  return { open: () => source({ pipeline: [{ $project: { _id: 0 } }] }) };
});

sinkConformance(
  'mongodb',
  async () => {
    const { sink, source } = await collectionOf();
    return { sink: (mode) => sink({ mode, keys: mode === 'upsert' ? ['id'] : undefined }), source: () => source() };
  },
  {
    modes: ['errorIfExists', 'append', 'overwrite', 'ignore', 'upsert'],
    atomic: false,
    refuses: ['wide_decimal', 'wall_clock', 'instant'],
  },
);

describe('reading', () => {
  test('keeps the type and every digit of BSON values', async () => {
    const values = {
      _id: [new ObjectId('65f000000000000000000001'), 'VARCHAR', '65f000000000000000000001'],
      long: [Long.MAX_VALUE, 'BIGINT', '9223372036854775807'],
      price: [
        Decimal128.fromString('1234567890123456789012345678.123456'),
        'DECIMAL(38,6)',
        '1234567890123456789012345678.123456',
      ],
      tiny: [Decimal128.fromString('-1.5E-10'), 'DECIMAL(38,11)', '-0.00000000015'],
      vast: [Decimal128.fromString('1E+6000'), 'VARCHAR', '1E+6000'],
      whole: [new Double(3), 'DOUBLE', '3.0'],
      small: [1.2345678901234568e-5, 'DOUBLE', '1.2345678901234568e-05'],
      time: [new Date(-1), 'TIMESTAMP WITH TIME ZONE', '1969-12-31 23:59:59.999+00'],
      day: ['2024-01-01', 'VARCHAR', '2024-01-01'],
      bytes: [new Binary(Buffer.from([0, 255])), 'BLOB', '\\x00\\xFF'],
      uuid: [new UUID('00000000-0000-4000-8000-000000000001'), 'VARCHAR', '00000000-0000-4000-8000-000000000001'],
      stamp: [new Timestamp({ t: 1, i: 2 }), 'VARCHAR', '{"$timestamp":{"t":1,"i":2}}'],
      mixed: [[1, 'a', {}], 'VARCHAR[]', "[1, a, '{}']"],
      nested: [{ a: [{ b: 2n ** 60n }] }, 'STRUCT(a STRUCT(b BIGINT)[])', "{'a': [{'b': 1152921504606846976}]}"],
    };
    const part = (index) => Object.fromEntries(Object.entries(values).map(([name, parts]) => [name, parts[index]]));
    const { read, source } = await collectionOf([part(0)]);
    const found = await read();
    expect(found.types).toEqual(part(1));
    expect(recordsOf(found)).toEqual([part(2)]);
    expect(await readAfter(source, () => {})).toMatchObject([{ price: part(2).price }]);
  });

  // The second cut falls in a batch that is fetched ahead.
  test.each([5000, 50_000])('keeps a field of the last batch, though cut off after %i bytes', async (bytes) => {
    const { table } = await collectionOf([...upTo(2500).map((id) => ({ id })), { id: 2500, late: { x: 1 } }]);
    const proxy = await tcpProxy(server.port);
    const through = await testConnector({
      type: 'mongodb',
      uri: `mongodb://127.0.0.1:${proxy.port}/shop?directConnection=true`,
    });
    await through.connector.check();
    proxy.cutAfter(bytes);
    const found = await readSource(await through.source({ table }));
    expect(sortedIds(found)).toEqual(upTo(2501));
    expect(recordsOf(found).at(-1).late).toBe("{'x': 1}");
    await through.connector.close();
    await proxy.stop();
  });

  test.each([
    { late: 1 },
    { nested: { late: 1 } },
    { id: 1.5 },
    { id: 'one' },
    { none: 1 },
    { list: {} },
    { list: [[]] },
  ])('fails if %j appears after the description', async (document) => {
    const { source, collection } = await collectionOf([{ id: 1, nested: { a: 1 }, none: null, list: [1] }]);
    await expect(readAfter(source, () => collection.insertOne({ ...document }))).rejects.toMatchObject({
      kind: 'sourceChanged',
    });
  });

  test('takes filters and pipelines in Extended JSON', async () => {
    const { read } = await collectionOf(upTo(3).map((id) => ({ id, big: 2n ** 53n + BigInt(id), at: new Date(id) })));
    expect(sortedIds(await read({ filter: '{"big": {"$numberLong": "9007199254740993"}}' }))).toEqual([1]);
    expect(sortedIds(await read({ filter: { at: { $gt: new Date(0) } }, pipeline: [{ $skip: 1 }] }))).toEqual([2]);
    await expect(read({ filter: '{"big": 9007199254740993}' })).rejects.toThrow('$numberLong');
    await expect(read({ pipeline: [{ $out: 'other' }] })).rejects.toThrow('a read cannot write');
  });

  test('checks values against a schema', async () => {
    const { read } = await collectionOf([{ id: 1 }, { id: 'x' }]);
    await expect(read({ schema: 'id INT' }, asGroup)).rejects.toThrow('column "id" holds "x"');
    expect(await read({ schema: 'id INT', options: { mode: 'dropMalformed' } }, asGroup)).toMatchObject({
      rows: [['1']],
      malformed: 1,
    });
  });

  test('fails on a missing collection, database name or server', async () => {
    await expect((await collectionOf()).read()).rejects.toMatchObject({ kind: 'notFound' });
    const unnamed = await testConnector({ type: 'mongodb', uri: server.uri });
    await expect(readSource(await unnamed.source({ table: 'a' }))).rejects.toThrow('needs a database');
    await unnamed.connector.close();
    const proxy = await tcpProxy(server.port);
    await proxy.stop();
    const gone = await testConnector({
      type: 'mongodb',
      uri: `mongodb://127.0.0.1:${proxy.port}/a?serverSelectionTimeoutMS=50`,
    });
    await expect(gone.connector.check()).rejects.toMatchObject({ kind: 'unavailable' });
  });
});

describe('writing', () => {
  test('gives BSON types to the driver', async () => {
    const { sink, collection } = await collectionOf();
    const id = '65f000000000000000000001';
    await put(
      sink({ objectIds: ['_id'] }),
      `SELECT '${id}' AS _id, 1.50 AS price, 2::DOUBLE AS size, 3::BIGINT AS long, TIMESTAMP '1969-12-31 23:59:59.5' AS time`,
    );
    expect(await collection.findOne({}, { promoteValues: false })).toEqual({
      _id: new ObjectId(id),
      price: Decimal128.fromString('1.50'),
      size: new Double(2),
      long: Long.fromInt(3),
      time: new Date(-500),
    });
  });

  test('tells a repeated write from a clash of ids', async () => {
    const { sink, collection } = await collectionOf();
    const relation = "SELECT 'a' AS name, range AS _id, 1.5 AS price FROM range(1500)";
    await put(sink(), relation);
    await put(sink(), relation);
    expect(await collection.countDocuments()).toBe(1500);
    await expect(put(sink(), "SELECT 'b' AS name, 7::BIGINT AS _id")).rejects.toThrow(
      /the row \{"_id":7\}: .*duplicate key/,
    );
  });

  test('sets refused rows aside', async () => {
    const { sink, read } = await collectionOf();
    const rows = "FROM (VALUES (1, 'a'), (1, 'b'), (2, repeat('x', 17000000)), (3, 'c')) t(id, name)";
    const rejected = await put(sink({ keys: ['id'] }), rows, { rejects: true });
    expect(rejected.map(({ key, reason }) => `${key} ${reason}`)).toEqual([
      expect.stringMatching(/"id":2.*16 MiB/),
      expect.stringMatching(/"id":1.*duplicate key/),
    ]);
    expect(sortedIds(await read())).toEqual([1, 3]);
  });

  test('upserts the last row of each key, deletes and drops', async () => {
    const { table, sink, read, collection } = await collectionOf();
    const to = await mongodb.target({ table, keys: ['id'] });
    await inWorkspace((work) => mongodb.connector.createTable(to, [{ name: 'id', type: 'INTEGER' }], work));
    expect(await collection.indexes()).toContainEqual(expect.objectContaining({ key: { id: 1 }, unique: true }));
    await put(sink({ mode: 'upsert', keys: ['id'] }), 'SELECT range % 3 AS id, range AS n FROM range(9)');
    await inWorkspace((work) => mongodb.connector.delete(to, { id: 0 }, work));
    expect((await read({ schema: 'n INT' })).rows.flat().sort()).toEqual(['7', '8']);
    await expect(inWorkspace((work) => mongodb.connector.delete(to, undefined, work))).rejects.toThrow(
      'needs a condition',
    );
    await mongodb.connector.drop(to);
    await expect(read()).rejects.toMatchObject({ kind: 'notFound' });
  });

  test('overwrites at the commit, once, whatever a late attempt does', async () => {
    const { sink, read } = await collectionOf([{ id: 1 }]);
    const overwriting = await sink({ mode: 'overwrite' });
    const write = { id: 'late', columns: [{ name: 'id', type: 'INTEGER' }] };
    const call = (method, ...args) => inWorkspace((work) => overwriting[method](write, ...args, work));
    const state = await call('prepare');
    for (const index of [0, 1]) await call('writePart', state, { index, relation: `SELECT ${index + 2} AS id` });
    expect(sortedIds(await read())).toEqual([1]);
    await call('commit', state, [null, null]);
    await call('writePart', state, { index: 0, relation: 'SELECT 2 AS id' });
    await call('commit', state, [null, null]);
    expect(sortedIds(await read())).toEqual([2, 3]);
    expect((await client.db('shop').collections()).map(({ collectionName }) => collectionName)).not.toContain(
      '_millrace_late',
    );
  });
});
