import { randomUUID } from 'node:crypto';
import { type Sink, type Write, writeAtOnce } from '../../connectors/sink.js';
import type { Description } from '../../connectors/source.js';
import { localCopy } from '../../connectors/stores/transfer.js';
import type { Stream } from '../../connectors/streams/stream.js';
import type { Workspace } from '../../engine/engine.js';
import { fileList, identifiers, parquetRelation } from '../../engine/sql.js';
import { columnNames } from '../../model/columns.js';
import type { CopyDefinition } from '../../model/copy.js';
import { MillraceError } from '../../model/errors.js';
import { fixedId } from '../../model/jobs.js';
import type { StreamProgress } from '../../model/stream.js';
import { writeWorkingFile } from '../job-folder.js';
import { openStream } from '../open-stream.js';
import { keepRejects } from '../rejects.js';
import { sourceIdentity } from '../source-identity.js';
import type { Step } from '../step.js';
import { type Flush, noProgress, type StreamTarget } from '../stream/target.js';
import { type BoundCopy, bindCopy, copying, sinkOfCopy, transformInto } from './bound-copy.js';
import { type Checkpoint, Checkpoints } from './checkpoints.js';
import { Refusals } from './refusals.js';

/**
 * Feeds any sink from a stream. A batch is stored with its checkpoint before it is written, and is written under the
 * checkpoint's number, so after a crash the sink is given the very same batch and can tell that it has it.
 */
export class CopyTarget implements StreamTarget {
  readonly consumer: string;
  readonly flush: CopyDefinition['flush'];

  static async open(step: Step, name: string, reset: boolean, work: Workspace): Promise<CopyTarget> {
    const bound = await bindCopy(step, name);
    const { connector: _connector, ...followed } = bound.copy.from;
    if (!bound.copy.continuous) {
      throw new MillraceError('invalidArgument', `Copy "${name}" is not continuous.`, {
        remedy: `Run it with \`millrace copy ${name}\`.`,
      });
    }
    const checkpoints = await Checkpoints.open(step, bound.copy);
    const last = await checkpoints.latest();
    if (last && !reset && last.identity !== sourceIdentity(bound.copy.from)) {
      throw new MillraceError(
        'invalidDefinition',
        `The source of copy "${name}" has changed since its last checkpoint.`,
        {
          subject: name,
          remedy: `Start it over with \`millrace stream start ${name} --reset\`, or give it another name.`,
        },
      );
    }
    const stream = await openStream(step, bound.from, followed, copying);
    const target = new CopyTarget(step, bound, checkpoints, stream, await stream.describe(work), last, reset);
    if (last && !last.delivered && !reset) await target.deliver(last, work);
    return target;
  }

  private constructor(
    private readonly step: Step,
    private readonly bound: BoundCopy,
    private readonly checkpoints: Checkpoints,
    readonly stream: Stream,
    readonly description: Description,
    private last: Checkpoint | undefined,
    private restarting: boolean,
  ) {
    this.consumer = fixedId('stream', bound.copy, step.settings.temporal.taskQueue).replace(/^stream/, 'millrace');
    this.flush = bound.copy.flush;
  }

  get position(): unknown {
    return this.restarting ? undefined : this.last?.position;
  }

  get progress(): StreamProgress {
    return (!this.restarting && this.last?.progress) || noProgress;
  }

  async commit({ position, decoded, progressWith }: Flush, work: Workspace): Promise<boolean> {
    const { copy } = this.bound;
    const [rowsFile, rejectsFile] = [work.scratchPath('.parquet'), work.scratchPath('.parquet')];
    const visible = this.description.columns.length > 0 ? identifiers(columnNames(this.description.columns)) : '*';
    const rows = decoded ? await transformInto(rowsFile, copy, `SELECT ${visible} FROM (${decoded.rows})`, work) : 0;
    const rejected = decoded?.rejects ? await writeWorkingFile(decoded.rejects, rejectsFile, work) : 0;
    const checkpoint: Checkpoint = {
      number: (this.last?.number ?? -1) + 1,
      series: (!this.restarting && this.last?.series) || randomUUID(),
      identity: sourceIdentity(copy.from),
      position,
      progress: progressWith({ rows, rejected }),
      rejects: rejected > 0 ? await this.keep(rejectsFile) : undefined,
      delivered: rows + rejected === 0,
    };
    if (rows > 0) {
      const columns = await work.db.columns(`FROM read_parquet(${fileList([rowsFile])}, hive_partitioning = false)`);
      checkpoint.rows = { path: await this.keep(rowsFile), columns };
    }
    if (!(await this.checkpoints.add(checkpoint))) {
      await this.removeFiles(checkpoint);
      return false;
    }
    [this.last, this.restarting] = [checkpoint, false];
    if (!checkpoint.delivered) await this.deliver(checkpoint, work);
    return true;
  }

  private async deliver(checkpoint: Checkpoint, work: Workspace): Promise<void> {
    const { step, bound, checkpoints } = this;
    const { rows, rejects, series, number, progress } = checkpoint;
    const id = `${series}-${number}`;
    const refused = rows
      ? await this.write({ id, columns: rows.columns, series: { name: series, number } }, rows, work)
      : 0;
    if (rejects)
      await keepRejects(step, bound.copy, id, await localCopy(checkpoints.store, { path: rejects }, work), work);
    this.last = {
      ...checkpoint,
      progress: { ...progress, rows: progress.rows - refused, rejected: progress.rejected + refused },
    };
    await checkpoints.markDelivered(this.last);
    await this.removeFiles(checkpoint);
  }

  /** @returns how many rows the target refused */
  private async write(write: Write, rows: { path: string }, work: Workspace): Promise<number> {
    const { step, bound, checkpoints } = this;
    const early = new Refusals(step, bound.copy, [write.id, 'refused'], work);
    const late = new Refusals(step, bound.copy, [write.id, 'commit'], work);
    const sink = await sinkOfCopy(step, bound);
    // Refused rows are stored before the commit, since a repeat of a committed write would not find them again.
    const keeping: Sink = {
      prepare: (...args) => sink.prepare(...args),
      writePart: (...args) => sink.writePart(...args),
      abort: (...args) => sink.abort(...args),
      async commit(_write, state, parts) {
        await early.keep();
        await sink.commit(write, state, parts, work, late.forCommit());
      },
    };
    const relation = parquetRelation([await localCopy(checkpoints.store, rows, work)], write.columns);
    await writeAtOnce(keeping, write, [{ relation, reject: early.reject }], work);
    return (await early.keptCount()) + (await late.keptCount());
  }

  private async keep(file: string): Promise<string> {
    const path = this.checkpoints.path(`rows/${randomUUID()}.parquet`);
    await this.checkpoints.store.put(path, { file });
    return path;
  }

  private async removeFiles({ rows, rejects }: Checkpoint): Promise<void> {
    for (const path of [rows?.path, rejects]) if (path) await this.checkpoints.store.delete(path);
  }
}
