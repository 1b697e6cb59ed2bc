import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { connect, JobError } from '../../client/index.js';
import { listAll, readBytes } from '../../connectors/stores/transfer.js';
import { startKafka } from '../servers/kafka.js';
import { startMoto } from '../servers/moto.js';
import { startPostgres } from '../servers/postgres.js';
import { until } from '../support/cli.js';
import { testConnector } from '../support/connectors.js';
import { textRows } from '../support/datasets.js';
import { shardedProject } from '../workflows/project.js';
import { startFleet, startTemporal } from './fleet.js';
import { watchS3 } from './watched-store.js';

const faultCount = Number(process.env.CHAOS_FAULTS ?? 200);
const seed = Number(process.env.CHAOS_SEED ?? 1);
const timeout = 300_000 + faultCount * 15_000;

const over = (name) => ({ group: 'events', aggregate: { [name]: { function: name, column: 'amount', window: '7d' } } });

let [temporal, postgres, kafka, moto, s3, bucket, fleet, store] = [];

beforeAll(async () => {
  [temporal, postgres, kafka, moto] = await Promise.all([startTemporal(), startPostgres(), startKafka(), startMoto()]);
  const lake = { type: 's3', bucket: await moto.createBucket('chaos'), region: 'us-east-1' };
  bucket = (await testConnector({ ...lake, endpoint: moto.endpoint, credential: moto.credential })).connector.store;
  s3 = await watchS3(moto, 'chaos', bucket);
  process.env.MILLRACE_CREDENTIAL_LAKE = JSON.stringify(moto.credential);
  process.env.MILLRACE_CREDENTIAL_SHOP = JSON.stringify({ user: postgres.user, password: postgres.password });
  await postgres.query('CREATE TABLE orders (id bigint PRIMARY KEY, at timestamptz)');
  await kafka.createTopic('clicks', 3);
  const connectors = { files: { type: 'local' }, lake: { ...lake, endpoint: s3.endpoint, credentialName: 'lake' } };
  const project = await shardedProject({
    home: 's3://chaos/home',
    temporal: { address: temporal.address },
    connectors,
    worker: { shardSize: 48_000, sweepRows: 1 },
    // The first two are swept, and the last is left to SQL.
    view: { joins: [{ group: 'events' }, over('sum'), over('countDistinct')] },
  });
  store = await connect({ project, onNotice: () => {} });
  await store.apply({
    connectors: {
      shop: { type: 'jdbc', url: postgres.url, credentialName: 'shop' },
      bus: { type: 'kafka', brokers: kafka.brokers },
    },
    featureGroups: {
      orders: {
        connector: 'shop',
        table: 'orders',
        primaryKey: ['id'],
        eventTime: 'at',
        sync: { cursor: 'at', retention: '0s' },
      },
      clicks: {
        connector: 'bus',
        topic: 'clicks',
        format: 'json',
        schema: 'id LONG',
        primaryKey: ['id'],
        flush: { every: '1s' },
      },
    },
    featureViews: { plain: { from: 'events' } },
  });
  fleet = startFleet(project, 2);
});

afterAll(async () => {
  await Promise.all([fleet?.stop(), store?.close()]);
  await Promise.all([s3, temporal, postgres, kafka, moto].map((server) => server?.stop()));
});

/** The caller's own requests meet the faults too. A job that fails is never excused. */
async function insisting(request) {
  for (let attempt = 1; ; attempt++) {
    try {
      return await request();
    } catch (error) {
      if (error instanceof JobError || attempt === 120) throw error;
      await sleep(1000);
    }
  }
}

async function finished(start) {
  const { job } = await insisting(start);
  return await insisting(() => job.result());
}

const sent = { orders: 0, clicks: 0 };
const sendClicks = (count) =>
  kafka.produce(
    'clicks',
    Array.from({ length: count }, () => JSON.stringify({ id: sent.clicks++ })),
  );
const idsOf = async (group) =>
  (await textRows(group.rows())).map(([id]) => Number(id)).sort((left, right) => left - right);

const faults = {
  kill: (dice) => fleet.signal(dice, 'SIGKILL'),
  // Some pauses outlast the heartbeat timeout, so the worker wakes beside its successor.
  freeze: async (dice) => {
    fleet.signal(dice, 'SIGSTOP');
    await sleep(2000 + (dice % 11) * 1000);
    fleet.signal(dice, 'SIGCONT');
  },
  temporal: () => temporal.restart(),
  postgres: () => postgres.restart(),
  kafka: () => kafka.restart(),
  delay: () => s3.spoil('delay'),
  cut: () => s3.spoil('cut'),
  unavailable: () => s3.spoil(503),
  lostReply: () => s3.spoil('lose'),
};

it(`materialise, sync and stream give the undisturbed results after ${faultCount} faults (seed ${seed})`, {
  timeout,
}, async () => {
  const [view, orders, clicks] = [
    await store.getFeatureView('examples'),
    await store.getFeatureGroup('orders'),
    await store.getFeatureGroup('clicks'),
  ];
  const materialize = () => finished(() => view.createTrainingData({ split: { test: 0.3 }, wait: false }));
  const rowsOf = ({ splits }) =>
    Promise.all(Object.values(splits).map(({ path }) => textRows(store.rows('lake', { path }))));
  const undisturbed = await rowsOf(await materialize());
  const { job: stream } = await clicks.stream.start({ wait: false });

  const addOrders = async () => {
    const insert =
      "INSERT INTO orders SELECT i, timestamptz '2024-01-01Z' + i / 7 * interval '1 second' FROM generate_series($1::int, $1::int + 99) i ON CONFLICT DO NOTHING";
    await insisting(() => postgres.query(insert, [sent.orders]));
    sent.orders += 100;
    await finished(() => orders.sync({ wait: false }));
  };
  const datasets = [];
  let disturbing = true;
  const repeat = async (task) => {
    while (disturbing) await task();
  };
  const disturb = async () => {
    const kinds = Object.keys(faults);
    // Each kind comes once in every round, in a seeded order.
    const order = fc
      .sample(fc.shuffledSubarray(kinds, { minLength: kinds.length }), {
        seed,
        numRuns: Math.ceil(faultCount / kinds.length),
      })
      .flat();
    for (const [index, dice] of fc.sample(fc.nat(999), { seed, numRuns: faultCount }).entries()) {
      // Between faults, so that the test knows exactly what the broker has.
      await sendClicks(200);
      await faults[order[index]](dice);
      await sleep(500 + dice);
    }
    disturbing = false;
  };
  await Promise.all([disturb(), repeat(addOrders), repeat(async () => datasets.push(await materialize()))]);

  await addOrders();
  await until(async () => (await stream.status()) !== 'running' || (await clicks.stream.status()).rows >= sent.clicks, {
    every: 1000,
    timeout: 180_000,
  });
  expect(await clicks.stream.stop()).toMatchObject({ status: 'stopped', rejected: 0 });
  expect(await idsOf(clicks)).toEqual([...Array(sent.clicks).keys()]);
  expect(await idsOf(orders)).toEqual([...Array(sent.orders).keys()]);
  for (const dataset of datasets) expect(await rowsOf(dataset)).toEqual(undisturbed);
  expect(s3.violations()).toEqual([]);
  expect(Math.min(...Object.values(s3.observed()))).toBeGreaterThan(datasets.length);
  console.log(`${faultCount} faults: ${datasets.length} datasets, ${sent.orders} orders, ${sent.clicks} clicks`);
});

// How many batches the faults let through varies, so this sends its own, one commit each.
it('the stream compacts its small files as it runs', { timeout }, async () => {
  const compactions = async () => {
    const log = await listAll(bucket, 'home/tables/clicks_1/_delta_log');
    const commits = log.filter(({ path }) => path.endsWith('.json'));
    const texts = await Promise.all(commits.map(async ({ path }) => String(await readBytes(bucket, path))));
    return texts.filter((text) => text.includes('"OPTIMIZE"')).length;
  };
  const clicks = await store.getFeatureGroup('clicks');
  const before = await compactions();
  await clicks.stream.start({ wait: false });
  for (let batch = 0; batch < 30 && (await compactions()) === before; batch++) {
    await sendClicks(1);
    await until(async () => (await clicks.stream.status()).rows >= sent.clicks, { every: 200, timeout: 60_000 });
  }
  await clicks.stream.stop();
  expect(await compactions()).toBeGreaterThan(before);
  expect(await idsOf(clicks)).toEqual([...Array(sent.clicks).keys()]);
});

it('twenty jobs started at once all finish, with distinct versions', { timeout }, async () => {
  const view = await store.getFeatureView('plain');
  const results = await Promise.all(Array.from({ length: 20 }, () => view.createTrainingData()));
  expect(new Set(results.map(({ version, rows }) => rows === 4000 && version))).toEqual(
    new Set(Array.from({ length: 20 }, (_unused, index) => index + 1)),
  );
});

it('no stray file is left', { timeout }, async () => {
  await postgres.query("INSERT INTO orders VALUES (-1, '2030-01-01Z')");
  const { rows } = await (await store.getFeatureGroup('orders')).sync();
  await fleet.stop();
  const paths = (await listAll(bucket, 'home')).map(({ path }) => path);
  expect(paths.filter((path) => /^home\/work\/|_staging|\/writers\//.test(path))).toEqual([]);
  const manifests = (await store.listTrainingData()).map(({ manifest }) => manifest);
  const published =
    manifests.flatMap(({ splits }) => Object.values(splits).flatMap(({ files }) => files)).length +
    2 * manifests.length;
  expect(paths.filter((path) => path.startsWith('home/datasets/'))).toHaveLength(published);
  // Read as plain Parquet, the folder shows any file that the table does not count.
  expect(
    await textRows(store.rows('lake', { path: 'home/tables/orders_1/*.parquet', format: 'parquet' })),
  ).toHaveLength(rows);
});
