import type { Workspace } from '../../../../engine/engine.js';
import { columnNames, findColumn, requireColumn } from '../../../../model/columns.js';
import { MillraceError } from '../../../../model/errors.js';
import type { SaveMode } from '../../../../model/target.js';
import type { LateRejects, Part, Sink, Write } from '../../../sink.js';
import type { TableFacts } from '../dialect.js';
import type { SqlSinkSpec } from '../schemas.js';
import type { Sessions } from '../sessions.js';
import { commitOnce } from './commit.js';
import { digest, Ledger } from './ledger.js';
import { alreadyExists } from './publish.js';
import { attemptColumn, type RowRules, rowColumn, type StagedPart, stagePart } from './stage-part.js';
import { keyColumns, Table } from './table.js';

interface Layout extends RowRules {
  /** The write's columns, as the target spells them. */
  columns: string[];
}

/** `committed`: an earlier run of this write took effect, so there is nothing left to do. */
export type SqlWriteState = Layout | 'committed';

interface Tables {
  target: Table;
  staging: Table;
  ledger: Ledger;
}

/** Parts go to a staging table. One transaction moves them to the target and notes that in the ledger. */
export class SqlSink implements Sink<SqlWriteState, StagedPart> {
  private readonly mode: SaveMode;

  constructor(
    private readonly sessions: Sessions,
    private readonly table: string,
    private readonly spec: SqlSinkSpec,
  ) {
    this.mode = spec.mode ?? 'errorIfExists';
  }

  prepare(write: Write, work: Workspace): Promise<SqlWriteState | null> {
    return this.withTables(write, work.signal, async (tables) => {
      const { target, staging, ledger } = tables;
      if (await ledger.hasCommitted(write)) return 'committed';
      const facts = await target.facts();
      if (facts && this.mode === 'ignore') return null;
      if (facts && this.mode === 'errorIfExists') throw alreadyExists(target);
      const layout = await this.layout(write, target, facts);
      await ledger.enrol(write);
      const tags = [attemptColumn, rowColumn].map((name) => ({ name, type: 'BIGINT' }));
      if (facts) await staging.createWith(stagingLike(tables, layout.columns));
      else await staging.create([...write.columns, ...tags], layout.keys, false);
      return layout;
    });
  }

  async writePart(write: Write, state: SqlWriteState, part: Part, work: Workspace): Promise<StagedPart> {
    if (state === 'committed') return { attempt: 0, rows: 0 };
    return await this.withTables(write, work.signal, ({ staging }) => stagePart(staging, state, part, work));
  }

  commit(
    write: Write,
    state: SqlWriteState,
    parts: StagedPart[],
    work: Workspace,
    rejects?: LateRejects,
  ): Promise<void> {
    return this.withTables(write, work.signal, async ({ target, staging, ledger }) => {
      if (state !== 'committed' && !(await ledger.hasCommitted(write))) {
        await commitOnce(write, { ...state, target, staging, parts, mode: this.mode }, ledger, work, rejects);
      }
      await staging.drop();
    });
  }

  /** Takes no signal, since it also follows a cancellation. */
  abort(write: Write): Promise<void> {
    return this.withTables(write, undefined, ({ staging }) => staging.drop());
  }

  private async layout(write: Write, target: Table, facts: TableFacts | undefined): Promise<Layout> {
    const existing = facts ? await target.session.describe(target.sql) : write.columns;
    const spelt = (name: string): string => requireColumn(existing, name, `The table ${target.sql}`).name;
    const written = facts?.uniqueKeys.find((key) => key.every((name) => findColumn(write.columns, name)));
    const keys = keyColumns(write.columns, this.spec.keys ?? written ?? []).map(spelt);
    if (this.mode === 'upsert' && keys.length === 0) {
      throw new MillraceError('invalidDefinition', `An upsert into ${target.sql} has no key to match rows on.`, {
        subject: target.sql,
        remedy: 'Give `keys`.',
      });
    }
    const required = [...(facts?.required ?? []), ...keys];
    return { columns: columnNames(write.columns).map(spelt), keys, required };
  }

  private withTables<Result>(
    write: Write,
    signal: AbortSignal | undefined,
    task: (tables: Tables) => Promise<Result>,
  ): Promise<Result> {
    return this.sessions.use((session) => {
      const target = Table.named(session, this.table);
      // Thirty characters, the fewest that any database allows.
      const staging = target.sibling(`millrace_stage_${digest(this.table, write.id).slice(0, 15)}`);
      return task({ target, staging, ledger: new Ledger(target) });
    }, signal);
  }
}

/** With the target's own types, so that a bad value is refused while its row can still be rejected alone. */
function stagingLike({ target, staging, ledger }: Tables, columns: string[]): string {
  const { dialect } = target.session;
  // Borrowing the ledger's column gives a 64-bit integer, for which no cast is common to all dialects.
  const tags = [attemptColumn, rowColumn].map((name) => `ledger.${ledger.batch} AS ${dialect.quote(name)}`);
  const list = [...columns.map((name) => `kept.${dialect.quote(name)}`), ...tags].join(', ');
  const from = `${target.sql} kept CROSS JOIN ${ledger.table.sql} ledger WHERE 1 = 0`;
  return dialect.createAs?.(staging.sql, list, from) ?? `CREATE TABLE ${staging.sql} AS SELECT ${list} FROM ${from}`;
}
