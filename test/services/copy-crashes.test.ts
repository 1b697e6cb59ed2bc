import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { startBigQuery } from '../servers/bigquery.js';
import { startCassandra } from '../servers/cassandra.js';
import { startDynamodb } from '../servers/dynamodb.js';
import { startKafka } from '../servers/kafka.js';
import { startKinesis } from '../servers/kinesis.js';
import { startMongodb } from '../servers/mongodb.js';
import { startMoto } from '../servers/moto.js';
import { startMariadb } from '../servers/mysql.js';
import { startPostgres } from '../servers/postgres.js';
import { startSnowflake } from '../servers/snowflake.js';
import { killedAt, startWorkerProcess, until } from '../support/cli.js';
import { tempFolder, writeFiles } from '../support/folders.js';
import { useTemporal } from '../support/temporal.js';

const server = useTemporal();

async function startApi() {
  const rows = [];
  const api = createServer(async (request, reply) => {
    if (request.method === 'POST') rows.push(...(await json(request)));
    reply.setHeader('content-type', 'application/json').end(JSON.stringify(rows));
  });
  await once(api.listen(0, '127.0.0.1'), 'listening');
  return { port: api.address().port, stop: () => api.close().closeAllConnections() };
}

const local = () => ({ type: 'local' });
const database = ({ url, user, password }) => ({ type: 'jdbc', url, credential: { user, password } });
const keys = { accessKeyId: 'test', secretAccessKey: 'test-secret' };
const table = { table: 'copied' };

/** For each sink: its server, its connector, where the rows go, and any more keys to write with. */
const sinks = {
  files: [() => ({}), local, { path: 'out' }],
  delta: [() => ({}), local, { path: 'out', format: 'delta' }],
  s3: [
    startMoto,
    async ({ endpoint, credential, createBucket }) => ({
      type: 's3',
      bucket: await createBucket('lake'),
      region: 'us-east-1',
      endpoint,
      credential,
    }),
    { path: 'out' },
  ],
  postgres: [startPostgres, database, table],
  mariadb: [startMariadb, database, table],
  bigquery: [startBigQuery, ({ connector }) => connector, table],
  snowflake: [startSnowflake, ({ connector }) => connector, table],
  mongodb: [() => startMongodb(tempFolder()), ({ uri }) => ({ type: 'mongodb', uri: `${uri}/shop` }), table],
  cassandra: [
    () => startCassandra(tempFolder()),
    ({ port, credential }) => ({
      type: 'cassandra',
      contactPoints: [`127.0.0.1:${port}`],
      keyspace: 'shop',
      credential,
    }),
    table,
    { partitionKey: 'id' },
  ],
  dynamodb: [
    startDynamodb,
    ({ endpoint }) => ({ type: 'dynamodb', region: 'eu-west-1', endpoint, credential: keys }),
    table,
    { partitionKey: 'id' },
  ],
  kafka: [
    startKafka,
    async ({ brokers, createTopic }) => (await createTopic('copied')) && { type: 'kafka', brokers },
    { topic: 'copied', format: 'json' },
  ],
  kinesis: [
    startKinesis,
    async ({ definition, createStream }) => (await createStream('copied', 1)) && definition,
    { stream: 'copied', format: 'json' },
    { partitionKey: 'all' },
  ],
  http: [startApi, ({ port }) => ({ type: 'http', hostUrl: `http://127.0.0.1:${port}` }), { path: '/rows' }],
};
const atLeastOnce = ['kinesis', 'http'];

it.concurrent.each(Object.keys(sinks))(
  '%s survives a worker killed between a write and its checkpoint',
  { timeout: 400_000 },
  async (name) => {
    const [startSink, define, place, writing] = sinks[name];
    const sink = await startSink();
    try {
      const copy = {
        from: { connector: 'files', path: 'in' },
        to: { connector: 'sink', ...place, ...writing },
        continuous: true,
        flush: { every: '200ms' },
      };
      const definition = {
        temporal: server.settings(),
        connectors: { files: local(), sink: await define(sink) },
        copies: { feed: copy },
      };
      const project = tempFolder({ 'millrace.json': JSON.stringify(definition), 'in/a.csv': 'id\n1\n2\n' });
      const { store } = await server.open({}, { project, temporal: {}, startWorker: false });
      const idsInSink = async () =>
        [...(await (await store.getStorageConnector('sink')).read(place)).getChild('id')].map(Number).sort();

      // The second write of a batch's checkpoint is the one that marks it delivered.
      const doomed = await startWorkerProcess(project, 'worker', killedAt('before', 'batches/1.json', 'SIGKILL', 2));
      const stream = await store.getStream('feed');
      const { job } = await stream.start({ wait: false });
      await Promise.race([doomed.done, job.result()]);
      expect(await idsInSink()).toEqual([1, 2]);

      writeFiles(project, { 'in/b.csv': 'id\n3\n' });
      await store.startWorker();
      await Promise.race([
        until(async () => (await stream.status()).rows === 3, { every: 500, timeout: 200_000 }),
        job.result(),
      ]);
      await stream.stop();
      expect(await idsInSink()).toEqual(atLeastOnce.includes(name) ? [1, 1, 2, 2, 3] : [1, 2, 3]);
      await store.close();
    } finally {
      await sink.stop?.();
    }
  },
);
