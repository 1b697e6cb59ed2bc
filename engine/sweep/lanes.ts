import { isFloatType } from '../../model/columns.js';
import type { Measure } from '../windows/measures.js';
import { laneTypeOf } from './fit.js';

/** In the order of `Kind` in kernels/lanes.ts. */
const laneKinds = ['count', 'floatsum', 'integersum', 'integermax', 'integermin', 'floatmax', 'floatmin'];

/** A measure as the kernels take it: in 64 bits, a decimal or a time being the integer that DuckDB stores. */
export interface Lane {
  measure: Measure;
  kind: number;
  /** SQL for what it takes in. A count looks only at its nulls. */
  value: string;
  /** Of that, and of the lane. */
  type: string;
  /** Of the measure. */
  resultType: string;
}

/** @param type of the measure's value */
export function laneOf(measure: Measure, type: string): Lane | undefined {
  const { kind, value } = measure;
  const own = laneTypeOf(type);
  if (kind === 'count') {
    const counted = own ? `CAST(${value} AS ${own})` : `CASE WHEN ${value} IS NOT NULL THEN 1::BIGINT END`;
    return { measure, kind: laneKinds.indexOf(kind), value: counted, type: 'BIGINT', resultType: 'BIGINT' };
  }
  if (kind === 'distinct' || !own) return undefined;
  return {
    measure,
    kind: laneKinds.indexOf(`${isFloatType(type) ? 'float' : 'integer'}${kind}`),
    value: `CAST(${value} AS ${own})`,
    type: own,
    resultType: kind === 'sum' ? own.replace('DECIMAL(18,', 'DECIMAL(38,') : type,
  };
}
