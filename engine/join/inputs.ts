import { enclosed } from '../expressions.js';
import { instant, instantOfText } from '../instants.js';
import { splitIndex } from '../splits.js';
import { identifier, identifiers } from '../sql.js';
import type { Carried, JoinStep, KeyPlan, RootPlan } from './plan.js';

// These turn a group's rows into what the joins work on: filtered, with times as instants, under our own names.

/** The root's rows, as `t` (their time), `split`, `e` (53 bits of their entity's hash) and a slot for each carried column. */
export function examples(root: RootPlan, relation: string): string {
  const time = root.time ? instant(root.time) : 'NULL::BIGINT';
  const conditions = [
    root.filter && enclosed(root.filter),
    root.start && `${time} >= ${instantOfText(root.start, root.time?.timeZone)}`,
    root.end && `${time} < ${instantOfText(root.end, root.time?.timeZone)}`,
  ];
  const split = root.split ? splitIndex(root.split, root.time) : '0';
  const entity = root.entity ? [`CAST(hash(${identifiers(root.entity)}) >> 11 AS BIGINT) AS e`] : [];
  return select(
    [`${time} AS t`, `CAST(${split} AS SMALLINT) AS split`, ...entity, ...root.carried.map(toSlot)],
    relation,
    conditions,
  );
}

/**
 * A joined group's rows that can match, as `k0`… (keys), `t` (event time), `c` (created time), a slot for each
 * selected column and for each column and filter of an aggregate, and `o0`… for others that the tie rule compares.
 */
export function features(step: JoinStep, relation: string): string {
  const time = step.time ? instant(step.time) : '0::BIGINT';
  const columns = [
    ...step.keys.map(({ theirs, type }, position) => `CAST(${identifier(theirs.name)} AS ${type}) AS k${position}`),
    `${time} AS t`,
    `${step.created ? instant(step.created) : 'NULL::BIGINT'} AS c`,
    ...step.carried.map(toSlot),
    ...new Set(step.aggregates.flatMap(({ column }) => (column ? toSlot(column) : []))),
    ...new Set(
      step.aggregates.flatMap(({ filter }) =>
        filter ? `CAST(${enclosed(filter.expression)} AS BOOLEAN) AS ${filter.slot}` : [],
      ),
    ),
    ...tieSlots(step)
      .filter(({ slot }) => slot.startsWith('o'))
      .map(toSlot),
  ];
  const required = [...step.keys.map(({ theirs }) => theirs), step.time, step.knownAtTime ? step.created : undefined];
  const conditions = required.map((column) => column && `${identifier(column.name)} IS NOT NULL`);
  return select(columns, relation, [step.filter && enclosed(step.filter), ...conditions]);
}

export function tieSlots(step: JoinStep): Pick<Carried, 'name' | 'slot'>[] {
  return step.tieColumns.map(
    (name, position) => step.carried.find((column) => column.name === name) ?? { name, slot: `o${position}` },
  );
}

/** Our side of a key, over `examples` and what earlier joins added. */
export function ourKey({ ours, type }: KeyPlan, table = ''): string {
  return `CAST(${table}${ours.slot} AS ${type})`;
}

/** The examples that can match, as `columns` and their keys `k0`… @param from a table or a bracketed relation */
export function keyedExamples({ keys }: JoinStep, columns: string, from: string): string {
  const ours = keys.map((key, position) => `${ourKey(key)} AS k${position}`);
  const present = keys.map(({ ours }) => ` AND ${ours.slot} IS NOT NULL`).join('');
  return `SELECT ${columns}, ${ours.join(', ')} FROM ${from} WHERE t IS NOT NULL${present}`;
}

function toSlot({ name, slot }: Pick<Carried, 'name' | 'slot'>): string {
  return `${identifier(name)} AS ${slot}`;
}

function select(columns: string[], relation: string, conditions: (string | undefined)[]): string {
  const where = conditions.filter(Boolean).join(' AND ') || 'true';
  return `SELECT ${columns.join(', ')} FROM (FROM (${relation}) WHERE ${where})`;
}
