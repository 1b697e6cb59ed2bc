import type { Column } from '../../model/columns.js';
import type { JoinPlan, JoinStep, KeyPlan } from './plan.js';

/** Joins that run together on shards of the examples, all cut by ranges of one key. */
export interface Stage {
  /** Absent where every join is small; the examples are then cut anywhere. */
  key?: KeyPlan;
  joins: StageJoin[];
}

interface StageJoin {
  index: number;
  /** Which of the join's keys is the stage's. Absent for a small group, which every shard reads whole. */
  keyPosition?: number;
}

/** A guess at the bytes that a row of these columns takes in memory. */
export function rowWidth(columns: readonly Column[]): number {
  return columns.reduce((width, { type }) => width + (/VARCHAR|BLOB|JSON|\(|\[/.test(type) ? 24 : 8), 0);
}

/**
 * Groups consecutive joins that can share a cut. A job that fits in one shard has one stage.
 * @param bytesOf the decoded size of a join's input
 */
export function planStages(
  plan: JoinPlan,
  rootBytes: number,
  bytesOf: (step: JoinStep) => number,
  shardBytes: number,
): Stage[] {
  const total = plan.joins.reduce((sum, step) => sum + bytesOf(step), rootBytes);
  let stage: Stage = { joins: [] };
  const stages = [stage];
  for (const step of plan.joins) {
    // Every shard reads a small group again, so it must stay a small part of a shard's work.
    if (total <= shardBytes || bytesOf(step) <= shardBytes / 8 / plan.joins.length) {
      stage.joins.push({ index: step.index });
      continue;
    }
    let keyPosition = positionOfStageKey(stage, step);
    if (keyPosition < 0) {
      stage = { joins: [] };
      stages.push(stage);
      keyPosition = 0;
    }
    stage.key ??= step.keys[keyPosition];
    stage.joins.push({ index: step.index, keyPosition });
  }
  return stages;
}

function positionOfStageKey({ key, joins }: Stage, step: JoinStep): number {
  if (key) return step.keys.findIndex(({ ours, type }) => ours.slot === key.ours.slot && type === key.type);
  // A column that this stage's own joins bring does not exist yet when its examples are cut.
  return step.keys.findIndex((own) => !joins.some(({ index }) => comesFromJoin(own, index)));
}

/** Whether our side of a key is a column that this join brings. */
export function comesFromJoin({ ours }: KeyPlan, index: number): boolean {
  return ours.slot.startsWith(`j${index}_`);
}
