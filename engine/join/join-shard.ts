import { columnNames } from '../../model/columns.js';
import type { Database } from '../database.js';
import { type Aggregation, addMeasures, planAggregation, withAggregates, withOneNaN } from '../windows/aggregate.js';
import { summingIn } from '../windows/summing.js';
import { addLookup } from './lookup.js';
import { countMarks, type MarkCounts, matchedBit } from './marks.js';
import type { JoinStep } from './plan.js';

export interface JoinInput {
  step: JoinStep;
  /** A `features` relation. */
  features: string;
}

export interface Shard {
  examples: string;
  inputs: readonly JoinInput[];
  /** Whether the result will be read many times. */
  reread?: boolean;
}

export interface Joined {
  /** The examples with the joins' slots added, less those that an inner join dropped. */
  relation: string;
  /** One for each join. */
  counts: MarkCounts[];
}

/** Columns that have been worked out for each example's number. */
export interface Addition {
  addTo(examples: string): string;
  /** Whether adding them takes a join, and not just a function call. */
  joins: boolean;
}

/** The measures of a join's windows, worked out for each example's number. */
export interface Measured extends Pick<Addition, 'addTo'> {
  aggregation: Aggregation;
}

/** A quicker way to do some joins. Each method gives nothing for a join that it must leave to SQL. */
export interface Shortcut {
  /** The examples, each with its number as `example`. */
  readonly numbered: string;
  lookup(input: JoinInput): Promise<Addition | undefined>;
  measures(input: JoinInput): Promise<Measured | undefined>;
}

interface Prepared extends JoinInput {
  aggregation?: Aggregation;
  lookup?: Addition;
  measures?: Measured;
}

// In a chain, each join copies all the columns that the earlier ones brought.
const mostChainedColumns = 40;

export async function joinShard(db: Database, shard: Shard, shortcut?: Shortcut): Promise<Joined> {
  // DuckDB has another ASOF plan for few rows, which multiplies them by the history and has lost rows.
  await db.run('SET asof_loop_join_threshold = 0; SET preserve_insertion_order = false');
  const inputs: Prepared[] = [];
  const preparing = shortcut ? 0.5 : 0.1;
  for (const [position, input] of shard.inputs.entries()) {
    db.covers((preparing * position) / shard.inputs.length, (preparing * (position + 1)) / shard.inputs.length);
    const { step, features } = input;
    const lookup = await shortcut?.lookup(input);
    const measures = await shortcut?.measures(input);
    const aggregation =
      measures?.aggregation ??
      (step.aggregates.length > 0 ? await planAggregation(step, features, summingIn(db, features)) : undefined);
    inputs.push({ step, features, aggregation, lookup, measures });
  }

  const joining = inputs.filter(needsJoin);
  const wide =
    joining.length > 2 && joining.reduce((sum, { step }) => sum + step.carried.length, 0) > mostChainedColumns;
  let joined = shortcut?.numbered ?? shard.examples;
  if (wide) joined = await joinSideBySide(db, shortcut?.numbered ?? (await numberRows(db, joined)), inputs);
  else for (const input of inputs) joined = await addJoin(db, joined, input);
  if (wide || shortcut) joined = `SELECT * EXCLUDE (example) FROM (${joined})`;
  if (!shortcut || joining.length > 0 || shard.reread) {
    db.covers(preparing, 0.8);
    await db.run(`CREATE OR REPLACE TEMP TABLE joined AS ${joined}`);
    joined = 'FROM joined';
  }

  db.covers(0, 0);
  const counts: MarkCounts[] = [];
  let relation = `SELECT * FROM (${joined}) WHERE true`;
  for (const { step } of inputs) {
    counts.push(await countMarks(db, relation, step));
    if (step.inner) relation += ` AND m${step.index} & ${matchedBit} > 0`;
  }
  db.covers(db.progress(), 0.99);
  return { relation, counts };
}

function needsJoin({ step, aggregation, lookup, measures }: Prepared): boolean {
  return (step.picks && (lookup?.joins ?? true)) || (aggregation !== undefined && !measures);
}

async function addJoin(db: Database, examples: string, input: Prepared): Promise<string> {
  const { step, features, aggregation, lookup, measures } = input;
  const picked = lookup?.addTo(examples) ?? (step.picks ? await addLookup(db, examples, step, features) : examples);
  if (!aggregation) return picked;
  if (measures) return withAggregates(measures.addTo(picked), step, aggregation);
  return withOneNaN(withAggregates(await addMeasures(db, picked, step, aggregation), step, aggregation), step);
}

async function numberRows(db: Database, examples: string): Promise<string> {
  await db.run(`CREATE OR REPLACE TEMP TABLE numbered AS SELECT row_number() OVER () AS example, * FROM (${examples})`);
  return 'FROM numbered';
}

/** Gives each join only the examples' keys and times, and puts the results together by the examples' numbers. */
async function joinSideBySide(db: Database, numbered: string, inputs: readonly Prepared[]): Promise<string> {
  const own = columnNames(await db.columns(numbered));
  let joined = `FROM (${numbered})`;
  for (const input of inputs) {
    const slots = [...new Set(['t', ...input.step.keys.map(({ ours }) => ours.slot)])];
    const from = slots.every((slot) => own.includes(slot)) ? `FROM (${numbered})` : joined;
    const added = await addJoin(db, `SELECT example, ${slots.join(', ')} ${from}`, input);
    await db.run(
      `CREATE OR REPLACE TEMP TABLE side_${input.step.index} AS SELECT * EXCLUDE (${slots.join(', ')}) FROM (${added})`,
    );
    joined += ` JOIN side_${input.step.index} USING (example)`;
  }
  return joined;
}
