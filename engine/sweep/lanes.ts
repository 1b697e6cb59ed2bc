import { isFloatType } from '../../model/columns.js';
import type { Measure } from '../windows/measures.js';
import { laneTypeOf } from './fit.js';

/** In the order of `Kind` in kernels/lanes.ts. */
const laneKinds = ['rows', 'count', 'floatsum', 'integersum', 'integermax', 'integermin', 'floatmax', 'floatmin'];
/** Beyond the powers of two that a double has. */
const noPower = 2000;

/** A column of the history: in 64 bits, a decimal or a time being the integer that DuckDB stores. */
export interface Value {
  sql: string;
  floats: boolean;
}

/** The powers of two between which a sum of floats takes their bits. */
export type Powers = [upper: number, lower: number];

/** A measure as the kernels take it. */
export interface Lane {
  measure: Measure;
  kind: number;
  /** Only a sum of floats has more than one. */
  limbs: Powers[];
  /** A count looks only at its nulls, and a count of all rows needs none. */
  value?: Value;
  type: string;
  /** Of the measure. */
  resultType: string;
}

export function valueAs(sql: string, type: string): Value {
  return { sql: `CAST(${sql} AS ${type})`, floats: type === 'DOUBLE' };
}

/** @param type of the measure's value */
export function laneOf(measure: Measure, type: string): Lane | undefined {
  const { kind, source, limbs = [{ sql: source }] } = measure;
  const own = laneTypeOf(type);
  const lane = (name: string, value?: Value, laneType = 'BIGINT', resultType = laneType): Lane => ({
    measure,
    kind: laneKinds.indexOf(name),
    limbs: limbs.map(({ upper = noPower, lower = -noPower }) => [upper, lower]),
    value,
    type: laneType,
    resultType,
  });
  if (kind === 'count' && source === 't') return lane('rows');
  if (kind === 'count')
    return lane(kind, own ? valueAs(source, own) : valueAs(`CASE WHEN ${source} IS NOT NULL THEN 1 END`, 'BIGINT'));
  if (kind === 'distinct' || !own) return undefined;
  const resultType = kind === 'sum' ? own.replace('DECIMAL(18,', 'DECIMAL(38,') : type;
  return lane(`${isFloatType(type) ? 'float' : 'integer'}${kind}`, valueAs(source, own), own, resultType);
}
