import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { connect } from '../../client/index.js';
import { splitRelation, writeParquet } from '../support/datasets.js';
import { directStep, materializeDirectly } from '../support/direct.js';
import { tempFolder } from '../support/folders.js';
import { query } from '../support/workspace.js';
import { asOracleRows, joinCases, projectOf } from './cases.js';
import { joinByBruteForce } from './oracle.js';

const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

/** Materialises a case, expects the oracle's rows and counts, and returns the result. */
async function check(testCase, shardSize, { threads = 2, sweeps = false } = {}) {
  const folder = tempFolder();
  const { tables, project } = projectOf(testCase, folder);
  await writeParquet(folder, tables);
  const store = await connect({ project: folder, worker: { shardSize, threads } });
  await store.apply(project);
  const result = await materializeDirectly(await directStep(store.settings, { sweeps }), { view: 'view' });
  const expected = joinByBruteForce(testCase.examples, testCase.joins);
  expect(sorted(await query(asOracleRows(splitRelation(result), testCase)))).toEqual(sorted(expected.rows));
  expect(result.joins).toMatchObject(expected.counts);
  return result;
}

describe.each([
  ['fewer than 64 examples', { minLength: 0, maxLength: 40 }, 11],
  ['more than 64 examples', { minLength: 100, maxLength: 200 }, 12],
])('the join equals a brute-force oracle, with %s', (_name, length, seed) => {
  it.each([
    ['by ASOF', { threads: 4, sweeps: false }],
    ['swept', { threads: 2, sweeps: true }],
  ])('in one shard, %s', async (_method, way) => {
    const swept = [];
    const property = fc.asyncProperty(joinCases(length), async (sample) => {
      swept.push(...(await check(sample, '1GB', way)).swept);
    });
    await fc.assert(property, { seed, numRuns: way.sweeps ? 16 : 8, endOnFailure: true });
    expect(swept.length > 5).toBe(way.sweeps);
  });

  it('in shards and stages', async () => {
    const layouts = [];
    const property = fc.asyncProperty(joinCases(length), fc.constantFrom(1500, 5000), async (testCase, size) => {
      layouts.push((await check(testCase, size, { sweeps: layouts.length % 3 === 0 })).shardCounts);
    });
    await fc.assert(property, { seed: seed + 100, numRuns: 12, endOnFailure: true });
    expect(layouts.some((stages) => stages.length > 1)).toBe(true);
    // Two shards scan their inputs in place; with more, the larger inputs are partitioned first.
    expect([layouts.flat().includes(2), Math.max(...layouts.flat()) > 2]).toEqual([true, true]);
  });

  it.each([1, 3, 16])('in %i shard(s) of many keys', async (shards) => {
    for (const sample of fc.sample(joinCases(length), { seed: seed + shards, numRuns: 2 })) {
      const spread = (rows) => rows.map((row, index) => ({ ...row, a: row.a === null ? null : index % 40 }));
      const rows = spread(
        sample.joins.flatMap((join) => (join.kind === sample.joins[0].kind ? [...join.rows, ...join.rows] : [])),
      );
      const filler = Array.from({ length: 240 }, (_unused, a) => ({
        unselected: 0,
        a: a % 80,
        b: '',
        at: 0,
        created: 0,
        link: 1,
        v: 1,
      }));
      const join = { ...sample.joins[0], on: { a: 'a' }, rows: [...rows, ...filler] };
      const testCase = { ...sample, examples: spread(sample.examples), joins: [join] };
      // Each column that is read is taken to be 8 bytes wide, and text 24.
      const bytes =
        testCase.examples.length * 40 + join.rows.length * 8 * (3 + Number(join.timed) + Number(join.hasCreated));
      expect((await check(testCase, Math.ceil(bytes / shards))).shardCounts).toEqual([shards]);
    }
  });
});
