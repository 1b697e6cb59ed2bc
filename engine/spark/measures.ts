import { type Column, decimalShape, isFloatType, requireColumn } from '../../model/columns.js';
import { durationMicroseconds } from '../../model/time.js';
import type { Database } from '../database.js';
import { ageMark, createdLaterBit, matchedBit } from '../join/marks.js';
import type { JoinStep } from '../join/plan.js';
import { fold, type Measure, type MeasureKind, Measures } from '../windows/measures.js';
import { summingIn } from '../windows/summing.js';
import { carrierOf, comparesAlike, refusal, sortKey } from './carriers.js';

// Spark takes the same counts, exact sums and extremes as the default engine, and the same SQL makes results of them.

export interface SparkMeasure {
  name: string;
  kind: MeasureKind;
  /** The column that it takes in. */
  input: string;
  /** In microseconds. */
  window: string;
  /** Whether the input is a struct of a sort key and the value, `held`. */
  wrapped: boolean;
  /** As DuckDB would give it. */
  type: string;
}

export interface MeasurePlan {
  measures: SparkMeasure[];
  /** DuckDB select lists: one over `features`, and one over that for Spark's inputs. */
  values: string;
  inputs: string[];
  /** By slot, SQL over the measures. Those of counts and extremes are Spark SQL too. */
  results: Record<string, string>;
  /** DuckDB SQL over an example and its measures. */
  marks: string;
}

/** @param features all of the group's rows, since they decide how floats are cut for exact sums */
export async function planMeasures(db: Database, step: JoinStep, features: string): Promise<MeasurePlan> {
  const collected = new Measures(step, summingIn(db, features));
  const results: MeasurePlan['results'] = {};
  for (const aggregate of step.aggregates) {
    results[aggregate.slot] = await collected.resultOf(aggregate);
    if (/^(min|max|first|last)$/.test(aggregate.function) && /\bMAP\(/.test(aggregate.type))
      throw refusal(`compare the maps of the aggregate "${aggregate.name}"`, aggregate.name);
  }
  const marks = marksOf(step, collected);
  const values = `SELECT ${collected.values} FROM (${features})`;
  const valueColumns = await db.columns(values);
  const folds = collected.all.map(({ kind, value, name }) => `${fold(kind, value)} AS ${name}`);
  const folded = await db.columns(`SELECT ${folds.join(', ')} FROM (${values})`);
  const inputs = new Set<string>();
  const measures = collected.all.map((measure): SparkMeasure => {
    const { name, kind, value, window } = measure;
    const { type } = requireColumn(valueColumns, value, step.group);
    const wrapped = (kind === 'min' || kind === 'max') && !comparesAlike(type);
    if (wrapped && /\bMAP\(/.test(type)) throw refusal(`settle ties between the maps of "${step.group}"`, step.group);
    const input = `${kind}_${value}`;
    inputs.add(`CASE WHEN ${value} IS NOT NULL THEN ${inputOf(measure, { name: step.group, type })} END AS ${input}`);
    return { name, kind, input, window: String(window), wrapped, type: requireColumn(folded, name, step.group).type };
  });
  return { measures, values: collected.values, inputs: [...inputs], results, marks };
}

function inputOf({ kind, value }: Measure, column: Column): string {
  const { type } = column;
  if (kind === 'count') return '1::BIGINT';
  if (kind === 'sum') return isFloatType(type) ? value : `${value}::DECIMAL(38,${decimalShape(type)?.scale ?? 0})`;
  if (comparesAlike(type)) return value;
  if (kind === 'distinct') return sortKey([value]);
  return `{place: ${sortKey([value])}, held: CAST(${value} AS ${carrierOf(column)})}`;
}

function marksOf(step: JoinStep, measures: Measures): string {
  const [widest = 1n] = step.aggregates.map(({ window }) => durationMicroseconds(window)).sort((a, b) => Number(b - a));
  const greatest = (time: string): string => measures.add('max', time, widest);
  const found = step.picks
    ? `m${step.index}`
    : `if(${greatest('t')} IS NULL, 0, ${matchedBit} + ${ageMark(`t - ${greatest('t')}`)})`;
  return step.created && !step.knownAtTime ? `${found} | if(${greatest('c')} > t, ${createdLaterBit}, 0)` : found;
}
