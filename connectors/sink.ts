import type { Workspace } from '../engine/engine.js';
import type { Column } from '../model/columns.js';

/** One set of rows on its way to a target. */
export interface Write {
  /** Letters, digits, `-` and `_`, at most 64. The same on every retry, and never used for other rows. */
  id: string;
  columns: Column[];
  /** Set for the batches of a stream, which commit in order: a sink need only remember the last of each series. */
  series?: { name: string; number: number };
}

export interface RejectedRow {
  /** What identifies the row to a user, as text. */
  key: string;
  reason: string;
  /** The row, as JSON. */
  record: string;
}

export interface Part {
  /** From 0. Every attempt at one index has the same rows, in the same order. */
  index: number;
  /** A `SELECT` with the write's columns, valid in the workspace's database. It may be run more than once. */
  relation: string;
  /** Takes rows that the target refuses. Without it, such a row is a `badData` error with its key and the reason. */
  reject?(rows: RejectedRow[]): Promise<void>;
}

/** Takes the rows that a target refuses only as a write commits. Without it, the first one fails the write. */
export interface LateRejects {
  add(rows: RejectedRow[]): Promise<void>;
  /** Call just before the write takes effect. Stores what was added, in place of what an earlier attempt stored. */
  keep(): Promise<void>;
}

/**
 * Somewhere that takes rows. Each call may run on another worker, so `State` and `Staged` are plain JSON without
 * secrets, and any call may be repeated, or still be running when its retry starts. Where the target allows it,
 * nothing shows before `commit`, and a write takes effect once even if all of it is done again under the same id.
 */
export interface Sink<State = unknown, Staged = unknown> {
  /** Checks the columns and the save mode. @returns null if there is nothing to do, as under `ignore` */
  prepare(write: Write, work: Workspace): Promise<State | null>;
  writePart(write: Write, state: State, part: Part, work: Workspace): Promise<Staged>;
  /** @param parts one winning attempt for each index, in order; there is always at least one */
  commit(write: Write, state: State, parts: Staged[], work: Workspace, rejects?: LateRejects): Promise<void>;
  /** Removes what is staged, and never what is committed. Called after a failure. */
  abort(write: Write, state: State, work: Workspace): Promise<void>;
}

/** All of a write at once, in one workspace. @returns false if the save mode skipped it */
export async function writeAtOnce(
  sink: Sink,
  write: Write,
  parts: Omit<Part, 'index'>[],
  work: Workspace,
  rejects?: LateRejects,
): Promise<boolean> {
  const state = await sink.prepare(write, work);
  if (state === null) return false;
  try {
    const staged: unknown[] = [];
    for (const [index, part] of parts.entries())
      staged.push(await sink.writePart(write, state, { ...part, index }, work));
    await sink.commit(write, state, staged, work, rejects);
    return true;
  } catch (error) {
    await sink.abort(write, state, work).catch(() => {});
    throw error;
  }
}
