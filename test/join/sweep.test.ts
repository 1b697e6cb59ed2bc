import { describe, expect, it } from 'vitest';
import { splitRelation } from '../support/datasets.js';
import { directStep, materializeDirectly } from '../support/direct.js';
import { query } from '../support/workspace.js';
import { projectWith } from '../training/build.js';

/** Builds the view by SQL and by sweeps, expects the same rows, types and manifest, and returns the second. */
async function both(groups, view, worker = { threads: 4, shardSize: '1GB' }, options = {}) {
  const { make } = await projectWith(groups, view, worker);
  const [plain, swept] = [await make(options), await make({ ...options, sweeps: true })];
  expect(plain.swept).toEqual([]);
  for (const split of Object.keys(plain.splits)) {
    const [left, right] = [plain, swept].map(
      (result) => `SELECT COLUMNS(*)::VARCHAR FROM ${splitRelation(result, split)}`,
    );
    expect(await query(`(${left} EXCEPT ALL ${right}) UNION ALL (${right} EXCEPT ALL ${left}) LIMIT 4`)).toEqual([]);
  }
  const [ours, theirs] = [swept.dataset.manifest, plain.dataset.manifest];
  expect([ours.columns, ours.joins]).toEqual([theirs.columns, theirs.joins]);
  expect(swept.joins[0].matched).toBeGreaterThan(0);
  return swept;
}

const at = (salt) => `TIMESTAMP '2024-01-01' + to_microseconds((hash(i, ${salt}) % 1000)::BIGINT * 3600000000 + i)`;
// A third of the rows are on one key, and both sides have keys that the other lacks.
const key = (salt, low) =>
  `CASE WHEN i % 97 = 0 THEN NULL WHEN i % 3 = 0 THEN 7 ELSE (hash(i, ${salt}) % 900)::BIGINT + ${low} END`;
const root = (id = 'k') => ({
  sql: `SELECT i AS n, ${id} AS id, if(i % 89 = 0, NULL, ${at(1)}) AS ts FROM (SELECT i, ${key(2, -100)} AS k FROM range(9000) t(i))`,
  primaryKey: ['n'],
  eventTime: 'ts',
});
const events = (columns, { id = 'k', time = at(3) } = {}) => ({
  sql: `SELECT ${id} AS id, ${time} AS ts, ${columns} FROM (SELECT i, ${key(4, -150)} AS k FROM range(20000) t(i))`,
  eventTime: 'ts',
});
/** Nulls begin late, so that they replace values that came in vectors without any. */
const columnsOf = (values) =>
  values.map((value, n) => `if(i > 9000 AND i % ${n + 2} = 0, NULL, ${value}) AS c${n}`).join(', ');

describe('a swept lookup equals ASOF', () => {
  const fixed = [
    'i % 2 = 0',
    '(i % 100 - 50)::TINYINT',
    '(i + 40000)::USMALLINT',
    '-i::INTEGER',
    '9223372036854775807 - i',
    '18446744073709551615::UBIGINT - i::UBIGINT',
    '(i / 7)::FLOAT',
    "['NaN'::DOUBLE, '-0.0'::DOUBLE, 'inf'::DOUBLE, i / 7][i % 4 + 1]",
    '(i % 999 / 10)::DECIMAL(4,1)',
    '(i / 100)::DECIMAL(9,2)',
    '(i / 8)::DECIMAL(18,6)',
    '-(i::DECIMAL(38,0) * 1234567890123456789012345678)',
    "DATE '2024-01-01' + i::INTEGER",
    "TIME '00:00' + to_microseconds(i)",
    'make_timestamp_ns(i * 1000)',
    'make_timestamp(i)::TIMESTAMPTZ',
    'to_days(i) + to_months(i % 5)',
    'md5(i::VARCHAR)::UUID',
  ];
  const others = ["repeat('é', i % 20)", "encode('b' || i)", '[i, NULL]', "{a: i, b: 'x' || i}"];

  it.each([
    ['of fixed width', fixed],
    ['that DuckDB holds', others],
    ['of both kinds', [...others, ...fixed]],
  ])('for values %s', async (_name, values) => {
    const joins = [{ group: 'events', ttl: '4d' }];
    expect((await both({ root: root(), events: events(columnsOf(values)) }, { joins })).swept).toEqual([0]);
  });

  it.each([
    ['far apart', 'k * 10000000000000000'],
    ['of text', "'key ' || k"],
    ['of floats', "if(k = 7, 'NaN'::DOUBLE, k / 2)"],
  ])('for keys %s', async (_name, id) => {
    const result = await both({ root: root(id), events: events('i', { id }) }, { joins: [{ group: 'events' }] });
    expect(result.swept).toEqual([0]);
  });

  it('for infinite and distant times', async () => {
    const times =
      "['-infinity', '0001-01-01', '0001-01-01 00:00:00.000001', '9999-12-31', '9999-12-31 00:00:00.000001', 'infinity']";
    const sql = `SELECT id, ts::TIMESTAMP AS ts, ts AS text FROM unnest(${times}) t(ts), range(2) u(id)`;
    const groups = {
      root: { sql, eventTime: 'ts' },
      events: { sql: `${sql} WHERE id = 0 OR ts LIKE '%01'`, eventTime: 'ts' },
    };
    expect((await both(groups, { joins: [{ group: 'events', prefix: 'e_' }] })).swept).toEqual([0]);
  });

  it('where rows tie', async () => {
    const groups = {
      root: root(),
      events: events("i % 5 AS v, 'x' || i AS w", { time: `date_trunc('day', ${at(3)})` }),
    };
    const result = await both(groups, { joins: [{ group: 'events' }] });
    expect([result.swept, result.joins[0].ties > 3000]).toEqual([[0], true]);
  });

  it('beside joins that are left to SQL, with splits and transforms', async () => {
    const wide = columnsOf(Array.from({ length: 15 }, (_none, n) => `'v' || (i + ${n})`));
    const groups = { root: root(), events: events('i % 900 AS link, i / 3 AS x'), texts: events(wide) };
    const joins = [
      { group: 'events', type: 'inner' },
      { group: 'texts', on: { link: 'id' }, prefix: 'chained_' },
      { group: 'texts', on: { n: 'id' }, prefix: 'n_' },
      {
        group: 'texts',
        prefix: 'own_',
        aggregate: { last: { function: 'last', column: 'c1', window: '1d' } },
        select: ['c0'],
      },
      { group: 'texts', prefix: 'all_' },
    ];
    const result = await both(groups, { joins, transforms: { x: 'standardScaler' } }, undefined, {
      split: { test: 0.3 },
    });
    expect(result.swept).toEqual([0, 2, 3, 4]);
  });
});

describe('swept windows equal those of SQL', () => {
  const over = (columns, functions) =>
    Object.fromEntries(
      columns.flatMap((column) =>
        functions.flatMap((name) =>
          ['1h', '20d'].map((window) => [`${name}_${column}_${window}`, { function: name, column, window }]),
        ),
      ),
    );

  it('for numbers and times', async () => {
    const values = [
      'sin(i) * 1e6',
      '(i - 15000)::INTEGER',
      '((i - 15000) / 100)::DECIMAL(12,2)',
      'cos(i)::FLOAT',
      'i % 2 = 0',
      at(9),
      "'t' || i",
    ];
    const aggregate = {
      ...over(['c0', 'c1', 'c2'], ['count', 'sum', 'avg', 'min', 'max']),
      ...over(['c3', 'c4', 'c5'], ['min', 'max']),
      ...over(['c6'], ['count']),
      spread: { function: 'stddev', column: 'c1', window: '2d', filter: 'c4' },
    };
    expect(
      (await both({ root: root(), events: events(columnsOf(values)) }, { joins: [{ group: 'events', aggregate }] }))
        .swept,
    ).toEqual([0]);
  });

  it('for spans of every length, over rows with equal times', async () => {
    const groups = {
      root: {
        sql: "SELECT 1 AS id, TIMESTAMP '2024-01-01' + to_seconds(i) AS ts FROM range(-2, 3000) t(i)",
        eventTime: 'ts',
      },
      events: {
        sql: "SELECT 1 AS id, TIMESTAMP '2024-01-01' + to_seconds(i * 7919 % 2500) AS ts, sin(i) AS v FROM range(4099) t(i)",
        eventTime: 'ts',
        availableAfter: '3s',
      },
    };
    const aggregate = Object.fromEntries(
      ['2s', '12s', '90s', '1d'].flatMap((window) => [
        [`rows_${window}`, { function: 'count', window }],
        [`sum_${window}`, { function: 'sum', column: 'v', window }],
        [`least_${window}`, { function: 'min', column: 'v', window, filter: 'v > 0' }],
      ]),
    );
    expect((await both(groups, { joins: [{ group: 'events', aggregate }] })).swept).toEqual([0]);
  });

  it.each([
    [
      'NaN and infinity',
      "['NaN', '-NaN', 'inf', '-inf', '1', '2', '-3'][i % 7 + 1]::DOUBLE",
      ['sum', 'min', 'max'],
      [0],
    ],
    ['floats of every size', '(hash(i) % 2001 - 1000::HUGEINT) * pow(2, i * 37 % 2050 - 1074)', ['sum', 'avg'], [0]],
    ['the greatest integer', '9223372036854775807 - i % 2', ['min', 'max'], [0]],
    ['sums of more than 18 digits, by leaving them to it', '900000000000000000 + i', ['sum'], []],
    ['the least integer, by leaving it to it', '(-9223372036854775807 - i % 2)::BIGINT', ['max'], []],
  ])('for %s', async (_name, value, functions, swept) => {
    const joins = [{ group: 'events', aggregate: over(['v'], functions) }];
    expect((await both({ root: root(), events: events(`${value} AS v`) }, { joins })).swept).toEqual(swept);
  });
});

describe('memory', () => {
  const wide = Array.from({ length: 24 }, (_none, n) => `i + ${n} AS c${n}`).join(', ');
  const groups = {
    root: { sql: `SELECT i % 5000 AS id, ${at(1)} AS ts FROM range(900000) t(i)`, eventTime: 'ts' },
    events: { sql: `SELECT i AS id, TIMESTAMP '2024-01-09' AS ts, ${wide} FROM range(5000) t(i)`, eventTime: 'ts' },
    more: { sql: `SELECT i % 5000 AS id, ${at(2)} AS ts, i AS v FROM range(5000000) t(i)`, eventTime: 'ts' },
  };

  it('decides how many shards a swept stage has', async () => {
    const view = { select: [], joins: [{ group: 'events' }, { group: 'more' }] };
    const { make } = await projectWith(groups, view, { threads: 2, memoryLimit: '300MB' });
    const result = await make();
    expect([result.shardCounts, result.swept.length, result.rows]).toEqual([[4], 8, 900_000]);
  });

  it('that has no room for a join leaves that one to SQL', async () => {
    const view = { select: ['id'], joins: [{ group: 'events' }, { group: 'more', filter: 'v < 50000' }] };
    const { make } = await projectWith(groups, view, { threads: 1, memoryLimit: '250MB', shardSize: '10GB' });
    const result = await make();
    const right = await query(`SELECT count(*)::INTEGER AS n FROM ${splitRelation(result)} WHERE c23 = id + 23`);
    expect([result.swept, right]).toEqual([[1], [{ n: result.joins[0].matched }]]);
    expect(result.joins[0].matched).toBeGreaterThan(700_000);
  });

  it("is counted for a window's rows, and leaves them to SQL where they have no room", async () => {
    const aggregate = { total: { function: 'sum', column: 'v', window: '1h' } };
    const view = { select: ['id'], joins: [{ group: 'more', aggregate }] };
    const root = { ...groups.root, sql: `${groups.root.sql} LIMIT 20000` };
    const outcomes = [];
    for (const shardSize of [undefined, '10GB']) {
      const { make } = await projectWith({ root, more: groups.more }, view, {
        threads: 1,
        memoryLimit: '150MB',
        shardSize,
      });
      const result = await make();
      const [{ total }] = await query(`SELECT sum(total)::VARCHAR AS total FROM ${splitRelation(result)}`);
      outcomes.push({ shards: result.shardCounts[0], swept: result.swept.length, total });
    }
    const [{ total }] = await query(
      `SELECT sum(v)::VARCHAR AS total FROM (${root.sql}) l JOIN (${groups.more.sql}) r USING (id)
       WHERE r.ts < l.ts AND r.ts >= l.ts - INTERVAL '1h'`,
    );
    expect(outcomes).toEqual([
      { shards: 3, swept: 3, total },
      { shards: 1, swept: 0, total },
    ]);
  });

  it('that runs out in a swept shard has it joined again by SQL', async () => {
    const { store } = await projectWith(
      { root: root(), events: events('i') },
      { joins: [{ group: 'events' }] },
      { threads: 1 },
    );
    const step = await directStep(store.settings, { sweeps: true });
    const starved = [];
    const work = (options, task) =>
      step.work(options, async (workspace) => {
        if (options.sweeps) starved.push(await workspace.db.run("SET memory_limit = '100KB'"));
        return await task(workspace);
      });
    const result = await materializeDirectly({ ...step, work }, { view: 'view' });
    expect([starved.length, result.swept, result.rows]).toEqual([1, [], 9000]);
  });
});
