import { durationMicroseconds } from '../../model/time.js';
import type { Database } from '../database.js';
import { candidates } from './candidates.js';
import { ourKey } from './inputs.js';
import { ageMark, createdLaterBit, matchedBit, tiedBit } from './marks.js';
import type { JoinStep } from './plan.js';

// ASOF gives an example with a null time the latest row of its key.
const beforeAllTime = 1n - 2n ** 63n;

/** Adds to each example the row that it matches, and its mark. */
export async function addLookup(db: Database, examples: string, step: JoinStep, features: string): Promise<string> {
  const sameKey = step.keys.map((key, position) => `${ourKey(key, 'l.')} = r.k${position}`).join(' AND ');
  const { relation, hasTies } = await candidates(db, step, features);
  const timed = step.time !== undefined || step.knownAtTime;
  return `SELECT l.*, ${matchColumns(step, hasTies)}
    FROM (${examples}) l ${timed ? 'ASOF ' : ''}LEFT JOIN (${relation}) r
    ON ${sameKey}${timed ? ` AND coalesce(l.t, ${beforeAllTime}) >= r.visible` : ''}`;
}

function matchColumns(step: JoinStep, hasTies: boolean): string {
  // ASOF sorts every column of the group that is named here, so none is named that cannot matter.
  const time = step.knownAtTime || step.availableAfter ? 'r.t' : 'r.visible';
  // The TTL comes after the join: as a further ON condition it has made DuckDB drop examples.
  const fresh = step.ttl ? ` AND ${time} >= l.t - ${durationMicroseconds(step.ttl)}` : '';
  const ifMatched = (value: string): string => `CASE WHEN r.visible IS NOT NULL${fresh} THEN ${value} END`;
  const marks = [
    matchedBit,
    hasTies && `if(r.tied, ${tiedBit}, 0)`,
    step.created && `if(r.c > l.t, ${createdLaterBit}, 0)`,
    // As doubles, because the span between two infinite times overflows an integer.
    step.time && ageMark(`l.t::DOUBLE - ${time}::DOUBLE`),
  ]
    .filter(Boolean)
    .join(' + ');
  return [
    ...step.carried.map(({ slot }) => `${fresh ? ifMatched(`r.${slot}`) : `r.${slot}`} AS ${slot}`),
    `CAST(coalesce(${ifMatched(marks)}, 0) AS TINYINT) AS m${step.index}`,
  ].join(', ');
}
