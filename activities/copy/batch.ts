import type { Write } from '../../connectors/sink.js';
import type { ReadPlan } from '../../connectors/source.js';
import type { Workspace } from '../../engine/engine.js';
import { fileList } from '../../engine/sql.js';
import type { CopyInput, CopyResult } from '../../model/copy.js';
import { MillraceError } from '../../model/errors.js';
import { JobFolder, type JobRound } from '../job-folder.js';
import { type ParquetSet, rowsOf, SetReader, sliceSet } from '../parquet-set.js';
import { splitsToStage, stagedRows, stageSplit } from '../stage-split.js';
import type { Step } from '../step.js';
import { type BoundCopy, bindCopy, sinkOfCopy, sourceOfCopy, transformInto } from './bound-copy.js';
import { Refusals } from './refusals.js';

interface CopyPlan {
  bound: BoundCopy;
  read: ReadPlan;
  warnings: string[];
}

interface OpenedTarget {
  write: Write;
  /** The sink's own; null if it has nothing to do. */
  state: unknown;
  parts: ParquetSet[];
  read: Pick<CopyResult, 'rowsRead' | 'malformed' | 'warnings'>;
}

interface WrittenPart {
  staged: unknown;
  rejected: number;
  warnings: string[];
}

const partBytes = 128 * 2 ** 20;

export async function prepareCopy(
  step: Step,
  { input, ...job }: JobRound & { input: CopyInput },
): Promise<{ splits: number }> {
  const { read } = await new JobFolder(step.home, job).once('plan', async (): Promise<CopyPlan> => {
    const bound = await bindCopy(step, input?.copy);
    if (bound.copy.continuous) {
      throw new MillraceError('invalidArgument', `Copy "${input.copy}" is continuous.`, {
        remedy: `Run it with \`millrace stream start ${input.copy}\`.`,
      });
    }
    const source = await sourceOfCopy(step, bound);
    const plan = await step.work(
      {},
      async (work) => await source.plan({ description: await source.describe(work) }, work),
    );
    return { bound, read: plan, warnings: step.warnings };
  });
  return { splits: splitsToStage(read) };
}

export async function readCopySplit(
  step: Step,
  task: JobRound & { split: number; peers: number },
): Promise<{ rows: number }> {
  const { folder, bound, read: plan } = await open(step, task);
  const { file } = await folder.onceWhilePlanned(`read/${task.split}`, async () => {
    const source = await sourceOfCopy(step, bound);
    return await step.work(task, (work) =>
      stageSplit(step, folder, { source, plan, split: task.split, owner: bound.copy }, work),
    );
  });
  return { rows: file.rows };
}

/** Runs the copy's `sql`, cuts the rows into parts, and gets the target ready for them. */
export async function openCopyTarget(step: Step, job: JobRound): Promise<{ parts: number }> {
  const { folder, bound, read } = await open(step, job);
  const { state, parts } = await folder.onceWhilePlanned('target', () =>
    step.work({}, async (work): Promise<OpenedTarget> => {
      const { set, malformed, warnings } = await stagedRows(folder, 'read', read, bound.copy.name);
      const rows = bound.copy.sql === undefined ? set : await transform(step, folder, bound, set, work);
      const write = { id: `${job.id}-${job.round}`, columns: rows.columns };
      const count = Math.ceil(rows.files.reduce((sum, { size }) => sum + size, 1) / partBytes);
      return {
        write,
        state: (await (await sinkOfCopy(step, bound)).prepare(write, work)) ?? null,
        parts: sliceSet(rows, count, true),
        read: { rowsRead: rowsOf(set), malformed, warnings: [...warnings, ...step.warnings] },
      };
    }),
  );
  return { parts: state === null ? 0 : parts.length };
}

export async function writeCopyPart(
  step: Step,
  task: JobRound & { part: number; peers: number },
): Promise<{ rows: number }> {
  const { folder, bound } = await open(step, task);
  const { write, state, parts } = await folder.result<OpenedTarget>('target');
  const set = parts[task.part] as ParquetSet;
  const { rejected } = await folder.onceWhilePlanned(`write/${task.part}`, () =>
    step.work({ peers: task.peers, rows: rowsOf(set) }, async (work): Promise<WrittenPart> => {
      const [sink, reader, refusals] = [
        await sinkOfCopy(step, bound),
        readerOf(step, bound, work),
        new Refusals(step, bound.copy, [write.id, task.part], work),
      ];
      const part = { index: task.part, relation: await reader.relation(set), reject: refusals.reject };
      const staged = await reader.checked(() => sink.writePart(write, state, part, work));
      await refusals.keep();
      return { staged, rejected: refusals.count, warnings: step.warnings };
    }),
  );
  return { rows: rowsOf(set) - rejected };
}

export async function commitCopy(
  step: Step,
  { workflowId, ...job }: JobRound & { workflowId: string },
): Promise<CopyResult> {
  const { folder, bound, warnings } = await open(step, job);
  const { write, state, parts, read } = await folder.result<OpenedTarget>('target');
  const skipped = state === null;
  const written = await folder.results<WrittenPart>('write', skipped ? 0 : parts.length);
  const committed = await folder.onceWhilePlanned('commit', async () => {
    if (skipped) return { rejected: 0 };
    return await step.work({}, async (work) => {
      const refusals = new Refusals(step, bound.copy, [write.id, 'commit'], work);
      const staged = written.map((part) => part.staged);
      await (await sinkOfCopy(step, bound)).commit(write, state, staged, work, refusals.forCommit());
      return { rejected: await refusals.keptCount() };
    });
  });
  const rejected = written.reduce((sum, part) => sum + part.rejected, committed.rejected);
  const rows = skipped ? 0 : parts.reduce((sum, part) => sum + rowsOf(part), -rejected);
  const all = [...warnings, ...read.warnings, ...written.flatMap((part) => part.warnings), ...step.warnings];
  return { copy: bound.copy.name, ...read, rows, rejected, skipped, warnings: [...new Set(all)], workflowId };
}

/** Removes whatever the copy staged and did not commit. */
export async function finishCopy(step: Step, job: JobRound): Promise<void> {
  const folder = new JobFolder(step.home, job);
  const [plan, target] = [await folder.find<CopyPlan>('plan'), await folder.find<OpenedTarget>('target')];
  if (plan && target && target.state !== null && !(await folder.find('commit'))) {
    await step.work({}, async (work) => (await sinkOfCopy(step, plan.bound)).abort(target.write, target.state, work));
  }
  await folder.remove();
}

async function open(step: Step, job: JobRound): Promise<CopyPlan & { folder: JobFolder }> {
  const folder = new JobFolder(step.home, job);
  return { folder, ...(await folder.result<CopyPlan>('plan')) };
}

function readerOf(step: Step, bound: BoundCopy, work: Workspace): SetReader {
  return new SetReader(
    async ({ inSourceOf }) => (inSourceOf && (await sourceOfCopy(step, bound)).store) || step.home,
    work,
  );
}

async function transform(
  step: Step,
  folder: JobFolder,
  bound: BoundCopy,
  set: ParquetSet,
  work: Workspace,
): Promise<ParquetSet> {
  const [reader, file] = [readerOf(step, bound, work), work.scratchPath('.parquet')];
  const rows = await reader.checked(async () => transformInto(file, bound.copy, await reader.relation(set), work));
  const columns = await work.db.columns(`FROM read_parquet(${fileList([file])}, hive_partitioning = false)`);
  return { columns, files: [await folder.keepFile(file, rows)] };
}
