import { TINYINT } from '@duckdb/node-api';
import type { Addition } from '../join/join-shard.js';
import { ageMarks } from '../join/marks.js';
import type { WindowRows } from '../windows/task.js';
import type { Address } from './heap.js';
import { type Lane, laneOf } from './lanes.js';
import type { Timeline } from './timeline.js';
import { Totals } from './totals.js';
import { type Bridge, validityBytes, vectorRows } from './vectors.js';

// A lane's sum has 18 digits.
const greatestSum = 0.99e18;

/** Adds a column for each measure, and `found`. @returns nothing if 64 bits cannot hold them exactly */
export async function sweepWindows(
  bridge: Bridge,
  timeline: Timeline,
  { rows, measures, latest }: WindowRows,
): Promise<Addition | undefined> {
  const { db, heap } = bridge;
  const relation = `SELECT code, visible, t, ${measures.values} FROM (${timeline.keys.coded(rows)})`;
  const types = new Map((await db.columns(relation)).map(({ name, type }) => [name, type]));
  const lanes = measures.all.flatMap((measure) => laneOf(measure, types.get(measure.value) ?? '') ?? []);
  if (lanes.length < measures.all.length) return undefined;
  const windows = [...new Set(measures.all.map(({ window }) => window))]
    .sort((left, right) => Number(right - left))
    .map(
      (window) =>
        new Totals(
          heap,
          timeline,
          window,
          lanes.filter(({ measure }) => measure.window === window),
        ),
    );
  const ages = heap.copyOf(ageMarks());
  if (!(await addRows(bridge, timeline, relation, windows))) return undefined;

  const [structs, columns]: [string[], string[]] = [[], []];
  const calls: string[] = [];
  for (const totals of windows) {
    totals.finish();
    const fields = totals.lanes.map(({ measure, type }) => ({ name: measure.name, type }));
    const struct = bridge.define(await bridge.structOf(fields), (call) => totals.give(call));
    structs.push(struct);
    calls.push(`${struct}(example) AS ${struct}`);
    for (const lane of totals.lanes) {
      const { name } = lane.measure;
      columns.push(`CAST(${struct}.${name} AS ${lane.resultType}) AS ${name}`);
      if (name !== latest) continue;
      calls.push(`${bridge.define(TINYINT, (call) => totals.giveAgeMarks(call, lane, ages))}(example) AS found`);
    }
  }
  return {
    joins: false,
    addTo: (examples) => `SELECT * EXCLUDE (${structs}), ${columns} FROM (SELECT *, ${calls} FROM (${examples}))`,
  };
}

/** What the lanes of several windows share. */
interface Coding {
  kind: number;
  value: string;
  coded: Address;
  /** What the rows so far can have added to a sum of integers. */
  size: number;
}

/** @param windows the widest first @returns whether the totals are exact */
async function addRows(bridge: Bridge, timeline: Timeline, relation: string, windows: Totals[]): Promise<boolean> {
  const { heap } = bridge;
  const { kernels } = heap;
  const codings: Coding[] = [];
  const codedOf = ({ kind, value }: Lane): Address => {
    const known = codings.find((coding) => coding.kind === kind && coding.value === value);
    const coded = known?.coded ?? heap.allocate(vectorRows * 8);
    if (!known) codings.push({ kind, value, coded, size: 0 });
    return coded;
  };
  const coded = new Map(windows.map((totals) => [totals, totals.lanes.map(codedOf)]));
  const values = [...new Set(codings.map(({ value }) => value))];
  const [own, vector, rows] = [
    heap.allocate(vectorRows * 8),
    heap.allocate(vectorRows * 8),
    heap.allocate(vectorRows * 4),
  ];
  const bits = heap.allocate(validityBytes);

  await bridge.scan(['code', 'visible', 't', ...values], relation, (call) => {
    const { times, found, ends } = timeline;
    timeline.find(call);
    call.values(2, 8, own);
    let count = call.rows;
    kernels.listRows(rows, count);
    for (const [totals, addresses] of coded) {
      count = kernels.narrowSpans(times, own, totals.window, found, ends, rows, count);
      for (const [position, value] of totals === windows[0] ? values.entries() : []) {
        call.values(position + 3, 8, vector);
        const validity = call.validity(position + 3, bits);
        for (const coding of codings.filter((other) => other.value === value)) {
          coding.size += kernels.encodeLane(coding.kind, vector, validity, rows, count, coding.coded);
        }
      }
      totals.add(rows, count, addresses);
    }
  });
  return codings.every(({ size }) => size < greatestSum);
}
