import { durationMicroseconds } from '../../model/time.js';
import type { Database } from '../database.js';
import { repeatedHashes } from '../sql.js';
import { tieSlots } from './inputs.js';
import type { JoinStep } from './plan.js';

export interface Candidates {
  relation: string;
  /** Whether it has the column `tied`, which marks a row that the tie rule chose. */
  hasTies: boolean;
}

/**
 * Reduces a group's `features` to one row for each key and `visible` time, the best one that can be seen from then
 * on, because ASOF would pick among equals at random.
 */
export async function candidates(db: Database, step: JoinStep, features: string): Promise<Candidates> {
  const keys = step.keys.map((_key, position) => `k${position}`).join(', ');
  const ascending = ['c', ...tieSlots(step).map(({ slot }) => slot)];
  const available = availableAt(step);
  if (step.knownAtTime) {
    return {
      relation: knownInTime(features, keys, ascending, step.time ? `greatest(${available}, c)` : 'c'),
      hasTies: true,
    };
  }

  const untied = everyRow(step, features);
  if (!step.mayTie) return untied;
  // Ties are rare, and ranking every row costs far more than looking for equal hashes first.
  const suspects = `suspects_${step.index}`;
  const digest = `hash(${keys}, t)`;
  await db.run(`CREATE OR REPLACE TEMP TABLE ${suspects} AS ${repeatedHashes(features, digest)}`);
  if ((await db.count(`FROM ${suspects}`)) === 0) return untied;
  const best = ascending.map((slot) => `${slot} DESC NULLS LAST`).join(', ');
  const relation = `SELECT *, false AS tied, ${available} AS visible FROM (${features}) ANTI JOIN ${suspects} ON ${digest} = h
    UNION ALL
    SELECT *, count(*) OVER (PARTITION BY ${keys}, t) > 1, ${available} FROM (${features}) SEMI JOIN ${suspects} ON ${digest} = h
    QUALIFY row_number() OVER (PARTITION BY ${keys}, t ORDER BY ${best}) = 1`;
  return { relation, hasTies: true };
}

/** All of a group's `features`, for a join that knows or finds out whether any tie. */
export function everyRow(step: JoinStep, features: string): Candidates {
  return { relation: `SELECT *, ${availableAt(step)} AS visible FROM (${features})`, hasTies: false };
}

function availableAt({ availableAfter }: JoinStep): string {
  return availableAfter ? `t + ${durationMicroseconds(availableAfter)}` : 't';
}

/** A backfilled row becomes visible after newer ones, so it counts only if it outranks all that were visible by then. */
function knownInTime(features: string, keys: string, ascending: string[], visible: string): string {
  const ranked = `
    SELECT *, ${visible} AS visible,
      row_number() OVER (PARTITION BY ${keys} ORDER BY t, ${ascending.map((slot) => `${slot} NULLS FIRST`).join(', ')}) AS place
    FROM (${features})`;
  return `
    SELECT *, lag(t) OVER (PARTITION BY ${keys} ORDER BY place) IS NOT DISTINCT FROM t AS tied
    FROM (${ranked})
    QUALIFY place = max(place) OVER (PARTITION BY ${keys} ORDER BY visible RANGE UNBOUNDED PRECEDING)`;
}
