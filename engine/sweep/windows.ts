import { TINYINT } from '@duckdb/node-api';
import type { Database } from '../database.js';
import type { JoinInput, Measured } from '../join/join-shard.js';
import { type Aggregation, planAggregation } from '../windows/aggregate.js';
import type { Summing } from '../windows/summing.js';
import { History } from './history.js';
import type { KeyCodes } from './key-codes.js';
import { type Lane, laneOf, valueAs } from './lanes.js';
import { findSpans, type Points } from './spans.js';
import { Totals } from './totals.js';
import { type Bridge, vectorRows } from './vectors.js';

// A lane's sum has 18 digits.
const greatestSum = 0.99e18;

/** Adds a column for each measure, and `found`. @returns nothing if 64 bits cannot hold them exactly */
export async function sweepWindows(
  bridge: Bridge,
  keys: KeyCodes,
  points: Points,
  { step, features }: JoinInput,
): Promise<Measured | undefined> {
  const { db, heap } = bridge;
  const plan = (extremesOf: Summing['extremesOf']): Promise<Aggregation> =>
    planAggregation(step, features, { extremesOf, joinsLimbs: true });
  // How floats are cut for their sums is known only once they are in, and changes nothing of what must be read.
  const draft = await lanesOf(db, await plan(async () => ({ least: 0, most: 0 })));
  if (!draft) return undefined;
  const history = await History.of(
    bridge,
    features,
    keys,
    draft.flatMap(({ value }) => value ?? []),
  );
  const isExact = ({ measure, value }: Lane): boolean =>
    !value || history.sizeOf(value) < (measure.kind === 'sum' ? greatestSum : Number.POSITIVE_INFINITY);
  if (!draft.every(isExact)) return undefined;
  const aggregation = await plan(async ({ source }) => history.extremesOf(valueAs(source, 'DOUBLE')));
  const lanes = (await lanesOf(db, aggregation)) ?? [];
  const windows = [...new Set(lanes.map(({ measure }) => measure.window))].sort((left, right) => Number(right - left));
  const { spans, marks } = await findSpans(bridge, history, points, windows, aggregation.delay);

  const fields = lanes.map(({ measure, type }) => ({ name: measure.name, type }));
  const totals = new Totals(heap, history, spans, lanes);
  const calls = [`${bridge.define(await bridge.structOf(fields), (call) => totals.give(call))}(example) AS totals`];
  const columns = lanes.map(({ measure: { name }, resultType }) => `CAST(totals.${name} AS ${resultType}) AS ${name}`);
  if (!step.picks) {
    const [examples, vector] = [heap.allocate(vectorRows * 4), heap.allocate(vectorRows)];
    const markOf = bridge.define(TINYINT, (call) => {
      heap.kernels.giveMarks(marks, call.values(0, 4, examples), call.rows, vector);
      call.give(vector, 1);
    });
    calls.push(`${markOf}(example) AS found`);
  }
  return {
    aggregation,
    addTo: (examples) => `SELECT * EXCLUDE (totals), ${columns} FROM (SELECT *, ${calls} FROM (${examples}))`,
  };
}

/** @returns nothing if a measure has none */
async function lanesOf(db: Database, { rows, measures }: Aggregation): Promise<Lane[] | undefined> {
  const columns = await db.columns(`SELECT ${measures.values} FROM (${rows})`);
  const types = new Map(columns.map(({ name, type }) => [name, type]));
  const lanes = measures.all.flatMap((measure) => laneOf(measure, types.get(measure.value) ?? '') ?? []);
  return lanes.length === measures.all.length ? lanes : undefined;
}
