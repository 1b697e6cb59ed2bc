import type { AbstractCursor, Document } from 'mongodb';
import { MillraceError } from '../../../../model/errors.js';
import type { Shape } from '../../../formats/json/shape.js';
import type { Feed } from '../documents/feed.js';
import { readAhead } from '../documents/read-ahead.js';
import {
  binaryJson,
  booleanJson,
  decimalJson,
  documentJson,
  doubleJson,
  instantJson,
  integerJson,
  listJson,
  objectJson,
  textJson,
  type ValueJson,
} from '../documents/shapes.js';
import { type CollectionHandle, type Driver, loadDriver, requireCollection } from './client.js';
import { parseQuery } from './extended-json.js';
import type { MongodbFrom } from './schema.js';

// The driver takes longer to decode a document than BSON alone does, as it copies its options for each.
const cursorOptions = { raw: true, batchSize: 1000 };
// Without wrappers, a double with no fraction could not be told from an integer.
const exactValues = { promoteValues: false, promoteLongs: false, bsonRegExp: true };

/** One cursor reads it all, since ranges of `_id` would miss ids of other types. */
export function mongodbFeed(handle: CollectionHandle, { database, filter, pipeline }: MongodbFrom): Feed<0> {
  return {
    subject: handle.subject,
    details: { database, collection: handle.name },
    typing: 'documents',

    async segments(signal) {
      await requireCollection(handle, signal);
      return [0];
    },

    async fetch(_segment, spool, shape, { signal }) {
      const driver = await loadDriver();
      const json = bsonJson(driver, handle.subject);
      const match = parseQuery(filter ?? {}, 'filter', driver);
      const stages = pipeline && (parseQuery(pipeline, 'pipeline', driver) as Document[]);
      await requireCollection(handle, signal);
      await handle.run(async (collection) => {
        await spool.clear();
        const cursor = stages
          ? collection.aggregate([...(filter ? [{ $match: match }] : []), ...stages], {
              ...cursorOptions,
              allowDiskUse: true,
            })
          : collection.find(match, cursorOptions);
        const decoding = {
          ...exactValues,
          validation: { utf8: collection.bsonOptions.enableUtf8Validation !== false },
        };
        try {
          for await (const batch of batches(cursor)) {
            signal.throwIfAborted();
            await spool.add(batch, (bytes) => {
              const document = driver.BSON.deserialize(bytes, decoding);
              return documentJson(document instanceof driver.DBRef ? document.toJSON() : document, shape, json);
            });
          }
        } finally {
          await cursor.close().catch(() => {});
        }
      }, signal);
    },
  };
}

function batches(rawCursor: AbstractCursor): AsyncIterable<Uint8Array[]> {
  const next = async (): Promise<Uint8Array[]> =>
    (await rawCursor.hasNext()) ? rawCursor.readBufferedDocuments() : [];
  return readAhead(next(), (batch) => (batch.length > 0 ? next() : undefined));
}

function bsonJson({ BSON }: Driver, subject: string): ValueJson<unknown> {
  const json = (value: unknown, shape: Shape): string => {
    if (typeof value === 'string') return textJson(value, shape);
    if (typeof value === 'boolean') return booleanJson(value, shape);
    if (value === null || value === undefined) return 'null';
    if (value instanceof BSON.Int32) return integerJson(String(value.value), shape);
    if (value instanceof BSON.Double) return doubleJson(value.value, shape);
    if (value instanceof BSON.ObjectId) return textJson(value.toHexString(), shape);
    if (value instanceof Date) return instantJson(representable(value, subject), shape);
    if (Array.isArray(value)) return listJson(value, shape, json);
    if (!(value instanceof BSON.BSONValue)) return objectJson(value as Document, shape, json);
    if (value._bsontype === 'Long') return integerJson(value.toString(), shape);
    if (value instanceof BSON.Decimal128) return decimalJson(value.toString(), shape);
    if (value instanceof BSON.UUID) return textJson(value.toHexString(), shape);
    if (value instanceof BSON.Binary) return binaryJson(value.value(), shape);
    if (value instanceof BSON.DBRef) return objectJson(value.toJSON(), shape, json);
    return textJson(BSON.EJSON.stringify(value, { relaxed: false }), shape);
  };
  return json;
}

function representable(time: Date, subject: string): Date {
  if (!Number.isNaN(time.getTime())) return time;
  throw new MillraceError('badData', `${subject} holds a date that is over 270,000 years away.`, {
    subject,
    remedy: 'Read it through a pipeline that converts it with $toLong.',
  });
}
