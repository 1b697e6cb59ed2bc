import { MillraceError } from '../../model/errors.js';
import type { Options } from '../../model/source.js';
import { suggest } from '../../model/suggest.js';
import type { FileReader, Format, ReaderContext } from './format.js';
import type { FileWriter } from './writer.js';

interface Entry {
  /** Each is also a name for the format. */
  extensions: string[];
  load(): Promise<Format>;
}

const formats: Record<string, Entry> = {
  parquet: { extensions: ['parquet'], load: async () => (await import('./parquet/format.js')).parquet },
  csv: { extensions: ['csv'], load: async () => (await import('./csv/format.js')).csv },
  tsv: { extensions: ['tsv'], load: async () => (await import('./csv/format.js')).tsv },
  json: { extensions: ['json', 'jsonl', 'ndjson'], load: async () => (await import('./json/format.js')).json },
  avro: { extensions: ['avro'], load: async () => (await import('./avro/format.js')).avro },
  orc: { extensions: ['orc'], load: async () => (await import('./orc/format.js')).orc },
  excel: { extensions: ['xlsx', 'excel', 'xlsm'], load: async () => (await import('./excel/format.js')).excel },
  xml: { extensions: ['xml'], load: async () => (await import('./xml/format.js')).xml },
  tfrecord: {
    extensions: ['tfrecord', 'tfrecords'],
    load: async () => (await import('./tfrecord/format.js')).tfrecord,
  },
};

const formatNames = Object.keys(formats);

export async function openWriter(format: string, options: Options): Promise<FileWriter> {
  return (await load(format)).writer(options);
}

export async function openReader(format: string, options: Options, context: ReaderContext): Promise<FileReader> {
  return (await load(format)).reader(options, context);
}

/** Whatever fails here fails again when it is needed. */
export function preloadUsualFormats(): void {
  void Promise.allSettled(['parquet', 'csv', 'json'].map(load));
}

/** The format and the writer options that a file's name asks for. */
export function formatOfPath(path: string): { format: string; options: Options } | undefined {
  const [, extension = '', packing] = /\.(\w+?)(?:\.(gz|zstd?))?$/i.exec(path) ?? [];
  const [format] = find(extension) ?? [];
  if (format === undefined) return undefined;
  return { format, options: packing ? { compression: packing.toLowerCase() === 'gz' ? 'gzip' : 'zstd' } : {} };
}

/** The one format that all of the files' names give. */
export function formatOfFiles(urls: readonly string[]): string {
  const [first = ''] = urls;
  const format = formatOfPath(first)?.format;
  const odd = urls.find((url) => formatOfPath(url)?.format !== format);
  if (format !== undefined && odd === undefined) return format;
  const problem = format
    ? `${first} is ${format}, but ${odd} is not.`
    : `The name of ${first} does not tell its format.`;
  throw new MillraceError('invalidArgument', problem, {
    subject: odd ?? first,
    remedy: `Give the format (${formatNames.join(', ')}), or a glob that matches files of one format.`,
  });
}

function find(name: string): [string, Entry] | undefined {
  return Object.entries(formats).find(([, { extensions }]) => extensions.includes(name.toLowerCase()));
}

function load(name: string): Promise<Format> {
  const [, entry] = find(name) ?? [];
  if (entry) return entry.load();
  throw new MillraceError('invalidArgument', `There is no format "${name}".`, {
    subject: name,
    remedy: suggest(name, formatNames),
  });
}
