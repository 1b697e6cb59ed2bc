import { Kinesis, waitUntilStreamExists } from '@aws-sdk/client-kinesis';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import { documentAt } from '../workloads/documents.mjs';
import { startMessageServer } from '../workloads/messages.mjs';
import { besideLoop, sizesOf } from '../workloads/reading.mjs';

const schema = 'id LONG, customer STRING, amount DOUBLE, paid BOOLEAN, time TIMESTAMP';

async function fill(options, StreamName, count) {
  const client = new Kinesis({ ...structuredClone(options), requestHandler: new NodeHttpHandler() });
  await client.createStream({ StreamName, ShardCount: 2 });
  await waitUntilStreamExists({ client, minDelay: 1, maxWaitTime: 60 }, { StreamName });
  for (let first = 0; first < count; first += 500) {
    const ids = Array.from({ length: Math.min(500, count - first) }, (_none, index) => first + index);
    const Records = ids.map((id) => ({ PartitionKey: String(id), Data: Buffer.from(JSON.stringify(documentAt(id))) }));
    await client.putRecords({ StreamName, Records });
  }
  client.destroy();
}

const loop = (options, StreamName) => `
  import { Kinesis } from '@aws-sdk/client-kinesis';
  import { NodeHttpHandler } from '@smithy/node-http-handler';
  const client = new Kinesis({ ...${JSON.stringify(options)}, requestHandler: new NodeHttpHandler() });
  const stream = ${JSON.stringify({ StreamName })};
  let count = 0;
  await Promise.all((await client.listShards(stream)).Shards.map(async ({ ShardId }) => {
    let { ShardIterator } = await client.getShardIterator({ ...stream, ShardId, ShardIteratorType: 'TRIM_HORIZON' });
    while (ShardIterator) {
      const page = await client.getRecords({ ShardIterator });
      count += page.Records.length;
      ShardIterator = (page.Records.length > 0 || page.MillisBehindLatest > 0) && page.NextShardIterator;
    }
  }));
  console.log(count);`;

export default {
  title: 'kinesis to Parquet, beside a plain read loop',
  async prepare({ scale }) {
    const definition = await startMessageServer('kinesis');
    const options = { region: definition.region, endpoint: definition.endpoint, credentials: definition.credential };
    const sizes = sizesOf(100_000, scale);
    for (const count of sizes) await fill(options, `rows${count}`, count);
    const at = (count) => ({
      project: { connectors: { bus: definition } },
      read: ['bus', '--topic', `rows${count}`, '--schema', schema],
      loop: loop(options, `rows${count}`),
    });
    return besideLoop(sizes, at, 1.5);
  },
};
