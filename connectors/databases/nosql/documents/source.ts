import { rm } from 'node:fs/promises';
import type { Workspace } from '../../../../engine/engine.js';
import { identifier } from '../../../../engine/sql.js';
import type { Column } from '../../../../model/columns.js';
import type { Field } from '../../../../model/data-type.js';
import { parseSchema } from '../../../../model/ddl.js';
import { MillraceError } from '../../../../model/errors.js';
import { canonicalJson } from '../../../../model/json.js';
import type { DeclaredSchema, Options } from '../../../../model/source.js';
import { intoSplits } from '../../../files/splits.js';
import type { FileReader, LocalFile } from '../../../formats/format.js';
import { json } from '../../../formats/json/format.js';
import { Shape } from '../../../formats/json/shape.js';
import { columnsOf } from '../../../formats/types.js';
import type {
  Description,
  ReadPlan,
  ReadReport,
  ReadRequest,
  RowConsumer,
  Source,
  SourceContext,
} from '../../../source.js';
import { type Described, description, placeholder, placeholders, typed } from './described.js';
import { eachAtOnce } from './each.js';
import type { Feed, KnownColumn } from './feed.js';
import type { KeptSpools } from './kept-spools.js';
import { isPlain, plainRelation } from './plain.js';
import { inferredFields, memberOf, shapeOf } from './shapes.js';
import { spooledFiles, writeSpool } from './spool.js';

const segmentsAtOnce = 4;
const splitBytes = 128 * 2 ** 20;

interface Fetched<Segment> {
  id: string;
  segments: Segment[];
  /** The size of each one's spool. */
  bytes: number[];
}

interface DocumentSplit<Segment> extends Described {
  segments: Segment[];
  kept?: { id: string; indexes: number[] };
}

// Not part of a description, which is stored: a plan made from an old one must read the system as it is now.
const fetchedFor = new WeakMap<object, Fetched<unknown>>();

/** Reads a system by spooling its documents to disk as JSON Lines, for the JSON reader. */
export class DocumentSource<Segment> implements Source<DocumentSplit<Segment>> {
  private readonly schema: Field[] | undefined;
  private readonly reader: FileReader;
  private readonly mayShowCorrupt: boolean;
  private lastDescription: object = {};

  constructor(
    private readonly feed: Feed<Segment>,
    { schema, options = {} }: { schema?: DeclaredSchema; options?: Options },
    context: SourceContext,
    private readonly spools: KeptSpools,
  ) {
    this.schema = schema === undefined ? undefined : parseSchema(schema);
    this.reader = json.reader(options, { ...context, schema: this.schema });
    this.mayShowCorrupt = context.purpose === 'read';
  }

  async describe(work: Workspace): Promise<Description> {
    const segments = await this.feed.segments(work.signal);
    const known = (await this.feed.columns?.(work.signal)) ?? [];
    const shape = new Shape();
    if (this.schema && !this.mayShowCorrupt) return description({ columns: await columnsOf(this.schema, work.db) });
    if (!this.schema && this.feed.typing === 'table' && known.every(({ type }) => type)) {
      return description(await this.survey([], shape, known, work));
    }
    const paths = segments.map(() => work.scratchPath());
    const bytes = await this.fetch(segments, paths, shape, work);
    const made = description(await this.survey(paths, shape, known, work));
    fetchedFor.set(made, { id: await this.spools.keep(paths, work), segments, bytes });
    this.lastDescription = made;
    return made;
  }

  async plan({ description }: ReadRequest, work: Workspace): Promise<ReadPlan<DocumentSplit<Segment>>> {
    const same =
      canonicalJson(description) === canonicalJson(this.lastDescription) ? this.lastDescription : description;
    const fetched = fetchedFor.get(same) as Fetched<Segment> | undefined;
    fetchedFor.delete(same);
    const segments = fetched?.segments ?? (await this.feed.segments(work.signal));
    const { columns, cache } = description;
    return {
      columns,
      snapshot: { details: this.feed.details },
      splits: packed(fetched?.bytes ?? segments.map(() => splitBytes / (this.feed.segmentsInSplit ?? 1))).map(
        (indexes) => ({
          ...(cache as object),
          columns,
          segments: indexes.map((index) => segments[index] as Segment),
          kept: fetched && { id: fetched.id, indexes },
        }),
      ),
    };
  }

  async read(
    split: DocumentSplit<Segment>,
    columns: Column[],
    work: Workspace,
    consume: RowConsumer,
  ): Promise<ReadReport> {
    const paths = split.segments.map(() => work.scratchPath());
    try {
      const wasKept = split.kept && (await this.spools.take(split.kept.id, split.kept.indexes, paths));
      const found = wasKept ? split : await this.fetchAgain(split, paths, work);
      const has = ({ name }: Column): boolean => found.columns.some((held) => held.name === name);
      const list = columns.map(
        (column) =>
          `CAST(${has(column) ? identifier(column.name) : 'NULL'} AS ${column.type}) AS ${identifier(column.name)}`,
      );
      const files = await this.files(paths);
      const request = { files, columns: found.columns, details: found.details };
      const project: RowConsumer = (rows) => consume(`SELECT ${list.join(', ')} FROM (${rows})`);
      if (!found.plain) return await this.reader.read(request, work, project);
      await project(plainRelation(files, found.columns));
      return { malformed: 0 };
    } finally {
      for (const path of paths) await rm(path, { recursive: true, force: true });
    }
  }

  /** @returns the size of each spool */
  private async fetch(segments: Segment[], paths: string[], shape: Shape, work: Workspace): Promise<number[]> {
    const bytes: number[] = [];
    await eachAtOnce([...segments.entries()], segmentsAtOnce, async ([index, segment]) => {
      bytes[index] = await writeSpool(paths[index] as string, (spool) => this.feed.fetch(segment, spool, shape, work));
    });
    return bytes;
  }

  private async fetchAgain(split: DocumentSplit<Segment>, paths: string[], work: Workspace): Promise<Described> {
    const shape = shapeOf(split.fields ?? []);
    const known = (await this.feed.columns?.(work.signal)) ?? [];
    const isEmpty = (await this.fetch(split.segments, paths, shape, work)).every((bytes) => bytes === 0);
    const found = isEmpty ? await typed(placeholders(split), work) : await this.survey(paths, shape, known, work);
    const changed = found.columns.find(({ name, type, untyped }) => {
      const described = split.columns.find((column) => column.name === name);
      return !described || !(untyped || (described.type === type && !described.untyped));
    });
    if (!changed) return found;
    const { subject } = this.feed;
    const problem = `The column "${changed.name}" of ${subject} appeared or changed its type while it was being read.`;
    throw new MillraceError('sourceChanged', problem, { subject, remedy: 'Read it again, or give a schema.' });
  }

  private async survey(paths: string[], shape: Shape, known: KnownColumn[], work: Workspace): Promise<Described> {
    const { subject, typing } = this.feed;
    if (this.schema || typing === 'json')
      return await this.reader.survey(async (visit) => visit(await this.files(paths)), work);
    for (const { name } of known) memberOf(shape, name);
    const inferred = inferredFields(shape, subject, typing === 'unordered');
    const fields = known.map(({ name, type }) =>
      type ? { name, type } : (inferred.find((field) => field.name === name) ?? placeholder(name)),
    );
    if (typing !== 'table') fields.push(...inferred.filter(({ name }) => !known.some((first) => first.name === name)));
    const plain = fields.every(({ name, type }, index) =>
      isPlain(type, known[index]?.type ? undefined : shape.members.get(name)),
    );
    if (fields.length > 0) return { ...(await typed(fields, work)), fields, plain };
    throw new MillraceError('badData', `${subject} holds no columns to read.`, {
      subject,
      remedy: 'Give a schema to read it as an empty table.',
    });
  }

  private async files(spools: string[]): Promise<LocalFile[]> {
    return (await Promise.all(spools.map((spool) => spooledFiles(spool, this.feed.subject)))).flat();
  }
}

/** The indexes of each split's segments. Small ones go together, since a split has a cost of its own. */
function packed(sizes: number[]): number[][] {
  const segments = sizes.map((size, index) => ({ size, index }));
  return intoSplits(segments, splitBytes, Number.POSITIVE_INFINITY).map((split) => split.map(({ index }) => index));
}
