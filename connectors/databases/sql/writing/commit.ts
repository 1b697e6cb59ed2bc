import type { Workspace } from '../../../../engine/engine.js';
import { hasKind } from '../../../../model/errors.js';
import type { LateRejects, Write } from '../../../sink.js';
import type { Ledger } from './ledger.js';
import { moveRows, type Publication, publish, requireDistinctKeys, winners } from './publish.js';
import { indexRows, sift } from './sift.js';
import { keyColumns } from './table.js';

/** Moves all the rows in one statement. If a constraint refuses that, a second transaction finds the rows to blame. */
export async function commitOnce(
  write: Write,
  publication: Publication,
  ledger: Ledger,
  work: Workspace,
  rejects?: LateRejects,
): Promise<void> {
  const { target, staging, mode, keys } = publication;
  const { session } = target;
  const savepoint = session.savepoint?.bind(session);
  // Outside the transaction, which most databases would commit on creating a table.
  if (!(await target.facts())) {
    const rejectsRepeats = savepoint && rejects;
    if (keys.length > 0 && mode !== 'upsert' && !rejectsRepeats) await requireDistinctKeys(publication);
    await target.create(write.columns, keyColumns(write.columns, keys));
  }
  const commitBy = (move: () => Promise<void>): Promise<void> =>
    session.transaction(async () => {
      const lock = session.dialect.lock?.(target.sql);
      if (mode !== 'append') await (lock ? session.query(lock) : ledger.lockTarget());
      if (!(await ledger.claim(write))) return;
      await publish(publication, move);
      await rejects?.keep();
    });
  try {
    await commitBy(() => moveRows(publication, winners(publication)));
  } catch (error) {
    if (!savepoint || !hasKind(error, 'badData')) throw error;
    await indexRows(staging);
    await commitBy(() => sift({ ...publication, savepoint }, work, rejects));
  }
}
