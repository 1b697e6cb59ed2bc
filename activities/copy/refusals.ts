import { appendFile } from 'node:fs/promises';
import type { LateRejects, Part, RejectedRow } from '../../connectors/sink.js';
import { localCopy } from '../../connectors/stores/transfer.js';
import { digest } from '../../engine/digest.js';
import type { Workspace } from '../../engine/engine.js';
import { fileList } from '../../engine/sql.js';
import type { CopyDefinition } from '../../model/copy.js';
import { writeWorkingFile } from '../job-folder.js';
import { keepRejects, rejectsFolder } from '../rejects.js';
import type { Services } from '../services.js';

/** Collects the rows that a target refuses, for a copy that asks to keep them. */
export class Refusals {
  count = 0;
  readonly reject: Part['reject'];
  private readonly file: string;
  private readonly path: string;

  /** @param origin names what is written, so that writing it again replaces the file */
  constructor(
    private readonly services: Services,
    private readonly copy: CopyDefinition,
    private readonly origin: unknown,
    private readonly work: Workspace,
  ) {
    this.file = work.scratchPath('.jsonl');
    this.path = `${rejectsFolder(copy)}/${digest(origin)}.parquet`;
    // A sink may be streaming from the database, so nothing is asked of it until the part is written.
    const collect = async (rows: RejectedRow[]): Promise<void> => {
      this.count += rows.length;
      await appendFile(this.file, rows.map((row) => `${JSON.stringify(row)}\n`).join(''));
    };
    this.reject = copy.rejects ? collect : undefined;
  }

  forCommit(): LateRejects | undefined {
    const keep = (): Promise<void> => (this.count > 0 ? this.keep() : this.services.home.delete(this.path));
    return this.reject && { add: this.reject, keep };
  }

  async keep(): Promise<void> {
    if (this.count === 0) return;
    const parquet = this.work.scratchPath('.parquet');
    const columns = "{key: 'VARCHAR', reason: 'VARCHAR', record: 'VARCHAR'}";
    await writeWorkingFile(
      `FROM read_ndjson(${fileList([this.file])}, columns = ${columns}, maximum_object_size = 268435456)`,
      parquet,
      this.work,
    );
    await keepRejects(this.services, this.copy, this.origin, parquet, this.work);
  }

  /** A write that had already taken effect refuses nothing again, so then the stored rows are counted. */
  async keptCount(): Promise<number> {
    const { home } = this.services;
    if (this.count > 0 || !this.reject || !(await home.stat(this.path))) return this.count;
    const file = await localCopy(home, { path: this.path }, this.work);
    return await this.work.db.count(`FROM read_parquet(${fileList([file])}, hive_partitioning = false)`);
  }
}
