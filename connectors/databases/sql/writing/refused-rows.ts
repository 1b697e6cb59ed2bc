import { identifier, literal } from '../../../../engine/sql.js';
import { columnNames } from '../../../../model/columns.js';
import type { Field } from '../../../../model/data-type.js';
import { MillraceError } from '../../../../model/errors.js';
import type { RejectedRow } from '../../../sink.js';
import { jsonText } from './conversion.js';

/** A column of the relation that is named `given`. */
export function given(name: string): string {
  return `given.${identifier(name)}`;
}

/** DuckDB SQL for `millrace_key` and `millrace_record`. The first column stands in for a missing key. */
export function keyAndRecord(fields: Field[], keys: string[]): string {
  const shown = keys.length > 0 ? keys : columnNames(fields.slice(0, 1));
  const pairs = shown.map((name) => `${literal(`${name}=`)} || coalesce(left(${given(name)}::VARCHAR, 200), 'null')`);
  return `${pairs.join(` || ', ' || `)} AS millrace_key, ${jsonText('given', { kind: 'struct', fields })} AS millrace_record`;
}

export function refusal({ key, reason }: Partial<RejectedRow> = {}): MillraceError {
  return new MillraceError('badData', `The row with ${key} cannot be written. ${reason}`, {
    subject: key,
    remedy: 'Change the row or the table, or have refused rows set aside as rejects.',
  });
}
