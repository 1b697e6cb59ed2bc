import { isFloatType } from '../../model/columns.js';
import { durationMicroseconds } from '../../model/time.js';
import type { Database } from '../database.js';
import { keyedExamples } from '../join/inputs.js';
import { ageMark, createdLaterBit, matchedBit } from '../join/marks.js';
import type { JoinStep } from '../join/plan.js';
import { Measures } from './measures.js';
import { measureByPairs } from './pairs.js';
import type { Summing } from './summing.js';
import type { WindowRows, WindowTask } from './task.js';
import { measureByTree } from './tree.js';

// Up to this many examples of a key in one window's length, pairing each with its rows is the cheapest way.
const mostPairedExamples = 32;

export interface Aggregation extends WindowRows {
  /** SQL for the aggregates and the join's mark, over the example `l` and the measures. */
  results: string;
}

/** Works out the measures that a join's aggregates need, and its marks, or what completes those of its lookup. */
export async function planAggregation(step: JoinStep, features: string, summing: Summing): Promise<Aggregation> {
  const { index, aggregates } = step;
  const [widest = 1n] = aggregates.map(({ window }) => durationMicroseconds(window)).sort((a, b) => Number(b - a));
  const measures = new Measures(step, summing);
  const columns: string[] = [];
  for (const aggregate of aggregates) {
    columns.push(`CAST(${await measures.resultOf(aggregate)} AS ${aggregate.type}) AS ${aggregate.slot}`);
  }
  const late =
    step.created && !step.knownAtTime ? ` | if(${measures.add('max', 'c', widest)} > l.t, ${createdLaterBit}, 0)` : '';

  const delay = durationMicroseconds(step.availableAfter ?? '0s') || 1n;
  const available = `t + ${delay}`;
  const rows = `SELECT *, ${step.knownAtTime ? `greatest(${available}, c)` : available} AS visible FROM (${features})`;
  const results = `${columns.join(', ')}, CAST(l.${markBefore(step)}${late} AS TINYINT) AS m${index}`;
  return { rows, measures, widest, delay, knownAtTime: step.knownAtTime, results };
}

function markBefore({ picks, index }: JoinStep): string {
  return picks ? `m${index}` : 'found';
}

/** @param measured examples that have a column for each measure, and a mark */
export function withAggregates(measured: string, step: JoinStep, { measures, results }: Aggregation): string {
  const replaced = [...measures.all.map(({ name }) => name), markBefore(step)];
  return `SELECT l.* EXCLUDE (${replaced.join(', ')}), ${results} FROM (${measured}) l`;
}

/** In SQL, which NaN a sum or an extreme ends in depends on the order of the rows, and text formats show its sign. */
export function withOneNaN(aggregated: string, { aggregates }: JoinStep): string {
  const floats = aggregates
    .filter(({ function: kind, type }) => isFloatType(type) && kind !== 'first' && kind !== 'last')
    .map(({ slot, type }) => `if(isnan(${slot}), 'NaN'::${type}, ${slot}) AS ${slot}`);
  return floats.length > 0 ? `SELECT * REPLACE (${floats}) FROM (${aggregated})` : aggregated;
}

/** Adds a column for each measure to the examples, and `found`. */
export async function addMeasures(db: Database, examples: string, step: JoinStep, window: WindowRows): Promise<string> {
  const { index } = step;
  const { rows, widest, measures } = window;
  const latest = step.picks ? undefined : measures.add('max', 't', widest);
  const table = `examples_${index}`;
  await db.run(`CREATE OR REPLACE TEMP TABLE ${table} AS ${examples}`);
  const keys = step.keys.map((_key, position) => `k${position}`).join(', ');
  const points = keyedExamples(step, 'rowid AS id, t AS moment', table);
  const crowded = `crowded_${index}`;
  await db.run(
    `CREATE OR REPLACE TEMP TABLE ${crowded} AS
     WITH busy AS (SELECT ${keys} FROM (${points}) GROUP BY ALL HAVING count(*) > ${mostPairedExamples})
     SELECT DISTINCT ${keys} FROM (${points}) SEMI JOIN busy USING (${keys})
     GROUP BY ${keys}, moment // ${widest} HAVING count(*) > ${mostPairedExamples}`,
  );
  const task: WindowTask = { ...window, keys, points };
  const only = (kind: string, relation: string): string => `FROM (${relation}) ${kind} JOIN ${crowded} USING (${keys})`;
  const parts =
    (await db.count(`FROM ${crowded}`)) === 0
      ? [measureByPairs(task)]
      : [
          measureByPairs({ ...task, points: only('ANTI', points) }),
          await measureByTree(db, { ...task, points: only('SEMI', points), rows: only('SEMI', rows) }, `tree_${index}`),
        ];
  const found = latest ? `, if(${latest} IS NULL, 0, ${matchedBit} + ${ageMark(`l.t - ${latest}`)}) AS found` : '';
  return `SELECT l.*, r.* EXCLUDE (id)${found}
    FROM ${table} l LEFT JOIN (${parts.map((part) => `(${part})`).join(' UNION ALL BY NAME ')}) r ON l.rowid = r.id`;
}
