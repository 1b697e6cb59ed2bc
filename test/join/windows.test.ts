import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readRequest } from '../../activities/materialize/read-request.js';
import { splitRelation, splitRows } from '../support/datasets.js';
import { query } from '../support/workspace.js';
import { build } from '../training/build.js';
import { aggregateByBruteForce, rowsInWindow } from './window-oracle.js';

const hour = 3_600_000_000;
const sometimesNull = (values) => fc.option(values, { freq: 15 });
// Around 1970, where division changes its rounding, and on or next to the edges of every window.
const time = sometimesNull(
  fc
    .tuple(fc.integer({ min: -12, max: 12 }), fc.constantFrom(0, 0, 1, -1))
    .map(([hours, micros]) => hours * hour + micros),
);
// Key 1 has so many examples that it is not joined in pairs.
const key = sometimesNull(fc.constantFrom(1, 1, 1, 1, 1, 1, 2, 3, 4));
const small = sometimesNull(fc.integer({ min: -3, max: 3 }));
const quarters = sometimesNull(fc.integer({ min: -40, max: 40 }).map((count) => count / 4));
const sweptFunctions = ['count', 'sum', 'avg', 'min', 'max', 'stddev'];
const functions = [...sweptFunctions, 'countDistinct', 'first', 'last'];
const aggregateOf = (name) =>
  fc.record({
    function: fc.constant(name),
    column: fc.constantFrom('n', 'x'),
    hours: fc.constantFrom(1, 3, 12),
    filtered: fc.boolean(),
  });
const cases = fc.record({
  examples: fc.array(fc.record({ key, at: time }), { minLength: 200, maxLength: 240, size: 'max' }),
  rows: fc.array(
    fc
      .tuple(small, key, time, time, small, quarters)
      .map(([unused, key, at, created, n, x]) => ({ unused, key, at, created, n, x })),
    { minLength: 60, maxLength: 300, size: 'max' },
  ),
  aggregates: fc.tuple(...functions.map(aggregateOf)),
  delay: fc.constantFrom(0, 0, 2 * hour),
  knownAtTime: fc.constantFrom(false, false, true),
  filtered: fc.boolean(),
  inner: fc.constantFrom(false, false, true),
});

function table(rows) {
  const cell = (name, value) =>
    name === 'at' || name === 'created'
      ? `make_timestamp(${value}::BIGINT)`
      : `(${value})::${name === 'x' ? 'DOUBLE' : 'INTEGER'}`;
  const values = rows.map((row) => `(${Object.entries(row).map(([name, value]) => cell(name, value))})`);
  return `FROM (VALUES ${values}) t(${Object.keys(rows[0]).map((name) => `"${name}"`)})`;
}

async function check({ examples, rows, aggregates, filtered, inner, ...timing }, shardSize, sweeps) {
  const chosen = aggregates.filter((aggregate) => !sweeps || sweptFunctions.includes(aggregate.function));
  const all = [...chosen, { function: 'count', hours: 12 }].map((aggregate) => ({
    ...aggregate,
    micros: aggregate.hours * hour,
    keeps: aggregate.filtered ? (row) => row.n > 0 : undefined,
  }));
  const definitions = all.map(({ function: name, column, hours, filtered }, at) => [
    `a${at}`,
    { function: name, column, window: `${hours}h`, filter: filtered ? 'n > 0' : undefined },
  ]);
  const numbered = examples.map((example, id) => ({ id, ...example }));
  const events = { sql: table(rows), primaryKey: ['key'], eventTime: 'at', createdTime: 'created' };
  const join = {
    group: 'events',
    aggregate: Object.fromEntries(definitions),
    knownAtTime: timing.knownAtTime,
    filter: filtered ? 'unused IS DISTINCT FROM 0' : undefined,
    type: inner ? 'inner' : 'left',
  };
  const result = await build(
    {
      root: { sql: table(numbered), eventTime: 'at' },
      events: { ...events, availableAfter: timing.delay ? '2h' : undefined },
    },
    { select: ['id'], joins: [join] },
    { sweeps },
    { shardSize, threads: 2 },
  );

  const kept = rows.filter((row) => !filtered || row.unused !== 0);
  const seen = (example) => rowsInWindow(example, kept, 12 * hour, timing);
  const matched = numbered.filter((example) => seen(example).length > 0);
  const expected = (inner ? matched : numbered).map((example) => ({
    id: example.id,
    ...Object.fromEntries(
      all.map((aggregate, at) => {
        const value = aggregateByBruteForce(example, kept, aggregate, timing);
        return [`a${at}`, aggregate.function === 'stddev' && value !== null ? expect.closeTo(value, 10) : value];
      }),
    ),
  }));
  expect(await query(`SELECT COLUMNS(*)::DOUBLE FROM ${splitRelation(result)} ORDER BY id`)).toEqual(expected);
  expect(result.joins[0]).toMatchObject({
    matched: matched.length,
    createdLater: numbered.filter((example) =>
      seen(example).some(({ created }) => created !== null && created > example.at),
    ).length,
  });
  expect(result.swept.length > 0).toBe(sweeps && !timing.knownAtTime);
  return result.shardCounts[0];
}

describe('aggregates equal a brute-force oracle', () => {
  it.each([
    ['one shard', '1GB', 6, false],
    ['several shards', 4000, 3, false],
    ['one swept shard', '1GB', 14, true],
    ['several swept shards', 4000, 2, true],
  ])('in %s', async (_name, shardSize, numRuns, sweeps) => {
    const shards = [];
    const property = fc.asyncProperty(
      cases,
      async (testCase) => void shards.push(await check(testCase, shardSize, sweeps)),
    );
    await fc.assert(property, { seed: numRuns, numRuns, endOnFailure: true });
    expect(Math.max(...shards) > 1).toBe(shardSize === 4000);
  });
});

const day = (number) => `TIMESTAMP '2024-01-01' + to_days(${number})`;
const events = (values, type) => ({
  sql: `SELECT 1 AS id, ${day('d')} AS ts, v::${type} AS v FROM (VALUES ${values.map(([d, v]) => `(${d}, '${v}')`)}) t(d, v)`,
  eventTime: 'ts',
});
const over = (names, window = '2d') => ({
  select: [],
  joins: [
    {
      group: 'events',
      aggregate: Object.fromEntries(names.map((name) => [name, { function: name, column: 'v', window }])),
    },
  ],
});

describe.each([
  ['few examples', 1, false],
  ['many examples of a key', 40, false],
  ['a sweep', 40, true],
])('sums, with %s', (_name, copies, sweeps) => {
  const root = (...days) => ({
    sql: `SELECT 1 AS id, ${day('d')} AS ts FROM unnest([${days}]) t(d), range(${copies})`,
    eventTime: 'ts',
  });
  const distinct = (result) => query(`SELECT DISTINCT * FROM ${splitRelation(result)} ORDER BY ALL`);

  it('of floats lose nothing to large values, and keep NaN and infinity to their own windows', async () => {
    const values = [
      [0, 1e300],
      [0, 'NaN'],
      [3, 0.1],
      [4, 0.25],
      [6, 1e16],
      [6, 1],
      [7, -1e16],
      [7, 5e-324],
      [9, 'inf'],
      [9, 1],
      [12, 2],
    ];
    const result = await build(
      { root: root(1, 5, 8, 10, 13), events: events(values, 'DOUBLE') },
      over(['sum', 'avg', 'stddev']),
      { sweeps },
    );
    expect(await distinct(result)).toEqual([
      { sum: 0.35, avg: 0.175, stddev: expect.closeTo(Math.sqrt(0.01125), 14) },
      { sum: 1, avg: 0.25, stddev: expect.closeTo(Math.sqrt(2e32 / 3), -2) },
      { sum: 2, avg: 2, stddev: null },
      { sum: 'Infinity', avg: 'Infinity', stddev: 'NaN' },
      { sum: 'NaN', avg: 'NaN', stddev: 'NaN' },
    ]);
  });

  it('of squares give the deviation of values that lie far from zero', async () => {
    const values = [
      [0, 2 ** 40 + 0.125],
      [0, 2 ** 40 + 0.375],
      [1, 2 ** 40 + 0.625],
      [3, 0.1],
      [3, 0.1],
      [4, 0.1],
    ];
    const result = await build({ root: root(2, 5), events: events(values, 'DOUBLE') }, over(['stddev']), { sweeps });
    expect(await distinct(result)).toEqual([{ stddev: 0 }, { stddev: 0.25 }]);
  });

  it.each([
    ['BIGINT', '9223372036854775807', '18446744073709551614'],
    ['UBIGINT', '18446744073709551615', '36893488147419103230'],
    ['DECIMAL(20,2)', '900719925474099301.01', '1801439850948198602.02'],
    ['BOOLEAN', 'true', '2'],
  ])('of %s are exact', async (type, value, sum) => {
    const result = await build(
      {
        root: root(2),
        events: events(
          [
            [0, value],
            [1, value],
          ],
          type,
        ),
      },
      over(['sum']),
      { sweeps },
    );
    expect(await distinct(result)).toEqual([{ sum }]);
  });
});

describe('windows', () => {
  const root = { sql: `SELECT 1 AS id, ${day(2)} AS ts`, eventTime: 'ts' };
  const letters = events(
    [
      [0, 'a'],
      [1, 'b'],
      [2, 'c'],
    ],
    'VARCHAR',
  );

  it('go with selected columns, under the prefix, and can key a later join', async () => {
    const names = { sql: "SELECT 'a' AS id, 'Alpha' AS name" };
    const aggregate = { first: { function: 'first', column: 'v', window: '2d' } };
    const joins = [
      { group: 'events', select: ['v'], prefix: 'e_', aggregate },
      { group: 'names', on: { e_first: 'id' } },
    ];
    const result = await build({ root, events: letters, names }, { select: [], joins });
    expect(await splitRows(result)).toEqual([{ e_v: 'c', e_first: 'a', name: 'Alpha' }]);
  });

  it('give zero counts and nulls over an empty group', async () => {
    const none = { ...events([[0, 1]], 'DOUBLE') };
    const result = await build(
      { root, events: { ...none, sql: `${none.sql} LIMIT 0` } },
      over(['count', 'sum', 'last']),
    );
    expect(await splitRows(result)).toEqual([{ count: '0', sum: null, last: null }]);
  });

  it('serve a key with 200,000 rows and 20,000 examples', async () => {
    const second = (count) =>
      `SELECT 1 AS id, TIMESTAMP '2024-01-01' + to_seconds(i * ${200_000 / count}) AS ts, i AS v FROM range(${count}) t(i)`;
    const view = { ...over(['count', 'max'], '1d'), select: ['v'] };
    const result = await build(
      { root: { sql: second(20_000), eventTime: 'ts' }, events: { sql: second(200_000), eventTime: 'ts' } },
      view,
    );
    const right = 'count = least(v * 10, 86400) AND max IS NOT DISTINCT FROM nullif(v * 10 - 1, -1)';
    expect(await query(`SELECT count(*) AS n FROM ${splitRelation(result)} WHERE ${right}`)).toEqual([{ n: '20000' }]);
  });

  it('widen the times that a source is asked for', () => {
    const join = {
      group: 'g',
      time: { name: 'ts' },
      reads: [],
      tieColumns: [],
      equalInTies: [],
      aggregates: [{ window: '7d' }],
    };
    const startOf = (more) =>
      readRequest({ root: { start: '2024-03-20' }, joins: [{ ...join, ...more }] }, 'g', { columns: [] }).timeRange
        .start;
    expect(startOf({ picks: false })).toBe('2024-03-11T00:00:00.000Z');
    expect(startOf({ picks: true, ttl: '1d' })).toBe('2024-03-11T00:00:00.000Z');
    expect(startOf({ picks: true })).toBeUndefined();
  });

  it.each([
    [{ function: 'sum', column: 'v', window: '1d' }, /needs numbers, but "v" is VARCHAR/],
    [{ function: 'sum', window: '1d' }, /needs a column/],
    [{ function: 'mean', column: 'v', window: '1d' }, /no function "mean"/],
    [{ function: 'count', window: '0s' }, /from a microsecond/],
    [{ function: 'count', window: '1d', filter: 'w > 1' }, /filter of the aggregate "n"/],
  ])('refuse %j', async (n, message) => {
    await expect(build({ root, events: letters }, { joins: [{ group: 'events', aggregate: { n } }] })).rejects.toThrow(
      message,
    );
  });
});
