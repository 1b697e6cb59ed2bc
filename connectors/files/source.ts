import { digest } from '../../engine/digest.js';
import type { Workspace } from '../../engine/engine.js';
import { type Column, columnNames, findColumn } from '../../model/columns.js';
import { MillraceError } from '../../model/errors.js';
import { canonicalJson } from '../../model/json.js';
import type { LocalFile } from '../formats/format.js';
import type {
  Description,
  GuessingWorkspace,
  ReadPlan,
  ReadReport,
  ReadRequest,
  RowConsumer,
  Source,
  SourceContext,
} from '../source.js';
import { requestedColumns } from '../source.js';
import type { Store, StoredFile } from '../stores/store.js';
import { assertUnchanged } from '../stores/transfer.js';
import { changedFiles, packMarks } from './file-marks.js';
import { type Partition, partitionOf } from './partitions.js';
import { fileIndex, readPartitioned, scanPartitioned } from './read-partitioned.js';
import type { FileSourceSpec } from './source-schema.js';
import { intoSplits, type SplitFile, withLocalFiles } from './splits.js';
import { Surveyor } from './surveyor.js';

export interface FileSplit {
  format: string;
  files: (SplitFile & { partition?: Partition })[];
  /** The survey's `details`. */
  details: unknown;
  folders?: {
    /** The columns that they give. */
    keys: string[];
    /** One of the files' own, to read if no other is asked for. */
    stored: Column[];
    /** The files are Parquet that DuckDB reads as it is, and can tell apart. */
    inOneScan?: boolean;
  };
}

/** Files of any format on any store. */
export class FileSource implements Source<FileSplit> {
  private readonly surveyor: Surveyor;

  constructor(
    readonly store: Store,
    spec: FileSourceSpec,
    private readonly context: SourceContext,
  ) {
    this.surveyor = new Surveyor(store, spec, context);
  }

  async describe(work: GuessingWorkspace, earlier?: Description): Promise<Description> {
    // A folder that has been emptied keeps its description, and `plan` decides whether that is an error.
    const files = await this.surveyor.match(this.surveyor.cacheIn(earlier) !== undefined);
    const bytes = files.reduce((sum, { size }) => sum + size, 0);
    // A group's description is kept in the catalog.
    const mayGuess = this.context.purpose === 'read' && bytes >= (work.guessFromBytes ?? Number.POSITIVE_INFINITY);
    const cache = await this.surveyor.survey(files, work, earlier, mayGuess);
    const { guess } = cache.survey;
    return { columns: this.surveyor.columnsOf(cache), cache, ...(guess && { guess }) };
  }

  async plan(request: ReadRequest, work: Workspace): Promise<ReadPlan<FileSplit>> {
    const { description, changes } = request;
    const all = await this.surveyor.match(changes !== undefined && this.surveyor.cacheIn(description) !== undefined);
    const cache = await this.surveyor.survey(all, work, description);
    const columns = this.surveyor.columnsOf(cache);
    if (canonicalJson(columns) !== canonicalJson(description.columns)) {
      const subject = this.surveyor.paths.join(', ');
      throw new MillraceError('sourceChanged', `The columns of ${subject} changed while the job was using it.`, {
        subject,
        remedy: 'Run the job again once the files have stopped changing.',
      });
    }
    const { changed: files = all, position } = changes ? changedFiles(all, changes) : {};
    const { format, partitions, survey } = cache;
    const inOneScan = survey.parquetRows !== undefined && !findColumn(columns, fileIndex);
    const folders =
      partitions.length > 0
        ? { keys: columnNames(partitions), stored: survey.columns.slice(0, 1), inOneScan }
        : undefined;
    const pin = ({ path, size, version }: StoredFile): SplitFile => ({ path, size, version });
    const pinned = files.map((file) => (folders ? { ...pin(file), partition: partitionOf(file) } : pin(file)));
    const rows = new Map(all.map(({ path }, index) => [path, survey.parquetRows?.[index] ?? 0]));
    return {
      columns: requestedColumns(columns, request),
      snapshot: {
        fingerprint: digest([cache.definition, columns, packMarks(files)]),
        files: files.map(({ path, size, version }) => ({ url: this.store.url(path), size, version })),
      },
      splits: intoSplits(pinned).map((group) => ({ format, files: group, details: survey.details, folders })),
      parquet:
        survey.parquetRows && !folders
          ? pinned.map((file) => ({ ...file, rows: rows.get(file.path) ?? 0 }))
          : undefined,
      position,
    };
  }

  async read(split: FileSplit, columns: Column[], work: Workspace, consume: RowConsumer): Promise<ReadReport> {
    const { keys = [], stored = [] } = split.folders ?? {};
    const reader = await this.surveyor.reader(split.format, keys);
    const own = columns.filter(({ name }) => !keys.includes(name));
    const readFiles = (files: LocalFile[], use: RowConsumer): Promise<ReadReport> =>
      reader.read({ files, columns: own.length > 0 ? own : stored, details: split.details }, work, use);
    return await withLocalFiles(this.store, split.files, work, (local) => {
      if (!split.folders) return readFiles(local, consume);
      const files = local.map((file, index) => ({ ...file, partition: split.files[index]?.partition }));
      const read = { files, columns, keys, timeZone: this.context.timeZone, readFiles };
      if (!split.folders.inOneScan) return readPartitioned(read, work, consume);
      return consume(scanPartitioned(read)).then(() => ({ malformed: 0 }));
    });
  }

  async verify(plan: ReadPlan<FileSplit>): Promise<void> {
    for (const { files } of plan.splits) await assertUnchanged(this.store, files);
  }
}
