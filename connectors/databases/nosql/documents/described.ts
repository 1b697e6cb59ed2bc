import type { Workspace } from '../../../../engine/engine.js';
import type { Column } from '../../../../model/columns.js';
import { type Field, scalar } from '../../../../model/data-type.js';
import type { Survey } from '../../../formats/format.js';
import { columnsOf } from '../../../formats/types.js';
import type { Description } from '../../../source.js';

/** What is known of some documents' columns. */
export interface Described {
  columns: Column[];
  /** Set where the system's own types gave the columns. */
  fields?: Field[];
  /** The JSON reader's, for the documents that were fetched. */
  details?: unknown;
  /** Those documents can be read without it. */
  plain?: boolean;
}

export function description({ columns, ...cache }: Described): Description {
  return { columns, cache };
}

/** The survey of documents that are known to fit these fields. */
export async function typed(fields: Field[], { db }: Workspace): Promise<Survey> {
  return { columns: await columnsOf(fields, db), details: { fields, clean: true } };
}

export function placeholder(name: string): Field {
  return { name, type: scalar('VARCHAR'), untyped: true };
}

export function placeholders({ columns }: Described): Field[] {
  return columns.map(({ name }) => placeholder(name));
}
