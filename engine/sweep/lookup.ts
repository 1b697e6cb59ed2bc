import { BIGINT, TINYINT } from '@duckdb/node-api';
import { durationMicroseconds } from '../../model/time.js';
import { type Candidates, candidates, everyRow } from '../join/candidates.js';
import type { Addition } from '../join/join-shard.js';
import { ageMarks, createdLaterBit, tiedBit } from '../join/marks.js';
import type { JoinStep } from '../join/plan.js';
import { widthOf } from './fit.js';
import { Records } from './records.js';
import type { Timeline } from './timeline.js';
import type { Bridge } from './vectors.js';

const anyAge = 2n ** 64n - 1n;

/** Adds to each example the row that it matches, and its mark. */
export async function sweepLookup(
  bridge: Bridge,
  timeline: Timeline,
  step: JoinStep,
  features: string,
): Promise<Addition | undefined> {
  const before = bridge.heap.used;
  // Ties are rare, so the tie rule waits until one is met, except in a group whose created time says to expect them.
  const untied = !step.created && (await sweepRows(bridge, timeline, step, everyRow(step, features)));
  if (untied) return untied;
  bridge.heap.releaseFrom(before);
  return await sweepRows(bridge, timeline, step, await candidates(bridge.db, step, features));
}

/** @returns nothing if a match has the key and time of another row */
async function sweepRows(
  bridge: Bridge,
  timeline: Timeline,
  step: JoinStep,
  { relation, hasTies }: Candidates,
): Promise<Addition | undefined> {
  const { db, heap } = bridge;
  const fixed = [
    ...step.carried.filter(({ type }) => widthOf(type)).map(({ slot, type }) => ({ name: slot, type })),
    ...(step.created ? [{ name: 'c', type: 'BIGINT' }] : []),
    ...(hasTies ? [{ name: 'tied', type: 'BOOLEAN' }] : []),
  ];
  // DuckDB holds texts and nested values, under a number that each kept row gets.
  const others = step.carried.filter(({ type }) => !widthOf(type)).map(({ slot }) => slot);
  const joins = others.length > 0;
  const fields = joins ? [...fixed, { name: 'number', type: 'BIGINT' }] : fixed;
  const records = new Records(
    heap,
    timeline,
    fields.map(({ type }) => widthOf(type) ?? 0),
  );
  const [matches, marks] = [heap.allocate(timeline.examples * 4), heap.allocate(timeline.examples)];
  const ages = heap.copyOf(ageMarks());

  const offer = bridge.define(
    BIGINT,
    (call) => {
      records.offer(call, fixed.length);
      if (joins) records.number(call);
    },
    { effects: true },
  );
  const values = ['code', 'visible', ...fixed.map(({ name, type }) => `CAST(${name} AS ${type})`)];
  const offers = `SELECT ${[`${offer}(${values}) AS number`, ...others]} FROM (${timeline.keys.coded(relation)})`;
  const table = `kept_${step.index}`;
  await db.run(
    joins
      ? `CREATE OR REPLACE TEMP TABLE ${table} AS FROM (${offers}) WHERE number > 0`
      : `SELECT count(number) FROM (${offers})`,
  );
  const { starts, keys, times } = timeline;
  const [delay, oldest] = [
    durationMicroseconds(step.availableAfter ?? '0s'),
    step.ttl ? durationMicroseconds(step.ttl) : anyAge,
  ];
  const { address, stride, vector } = records;
  if (heap.kernels.matchPlaces(address, stride, starts, keys.count, times, delay, oldest, ages, matches, marks))
    return undefined;

  // Apart from the row, so that counting matches need not fetch it.
  const markOf = bridge.define(TINYINT, (call) => {
    heap.kernels.giveMarks(marks, timeline.placesOf(call), call.rows, vector);
    call.give(vector, 1);
  });
  const mark = [
    `${markOf}(example)`,
    hasTies && `if(l.kept.tied, ${tiedBit}, 0)`,
    step.created && `if(l.kept.c > l.t, ${createdLaterBit}, 0)`,
  ].filter(Boolean);
  const marked = `CAST(${mark.join(' + ')} AS TINYINT) AS m${step.index}`;
  if (fields.length === 0) return { joins, addTo: (examples) => `SELECT *, ${marked} FROM (${examples})` };

  const rowOf = bridge.define(await bridge.structOf(fields), (call) => {
    const places = timeline.placesOf(call);
    heap.kernels.translate(places, call.rows, matches);
    records.give(call, places);
  });
  const columns = step.carried.map(({ slot }) => `${others.includes(slot) ? 'r' : 'l.kept'}.${slot} AS ${slot}`);
  return {
    joins,
    addTo: (examples) => `SELECT l.* EXCLUDE (kept), ${[...columns, marked]}
      FROM (SELECT *, ${rowOf}(example) AS kept FROM (${examples})) l
      ${joins ? `LEFT JOIN ${table} r ON l.kept.number = r.number` : ''}`,
  };
}
