import { DynamoDB, waitUntilTableExists } from '@aws-sdk/client-dynamodb';
import pMap from 'p-map';
import { documentCase } from '../workloads/documents.mjs';

const itemOf = ({ id, customer, amount, paid, time }) => ({
  id: { N: String(id) },
  customer: { S: customer },
  amount: { N: String(amount) },
  paid: { BOOL: paid },
  time: { S: time.toISOString() },
});

export default documentCase('dynamodb', 150_000, (port) => {
  const place = { region: 'eu-west-1', endpoint: `http://127.0.0.1:${port}` };
  const credential = { accessKeyId: 'bench', secretAccessKey: 'bench-secret' };
  const options = { ...place, credentials: { ...credential } };
  const loopOptions = JSON.stringify(options);
  return {
    connector: { ...place, credential },
    group: (table) => ({ table }),
    async fill(TableName, documents) {
      const client = new DynamoDB(options);
      if (documents[0].id === 0) {
        await client.createTable({
          TableName,
          BillingMode: 'PAY_PER_REQUEST',
          KeySchema: [{ AttributeName: 'id', KeyType: 'HASH' }],
          AttributeDefinitions: [{ AttributeName: 'id', AttributeType: 'N' }],
        });
        await waitUntilTableExists({ client, minDelay: 1, maxWaitTime: 60 }, { TableName });
      }
      const put = (first) => {
        const requests = documents
          .slice(first, first + 25)
          .map((document) => ({ PutRequest: { Item: itemOf(document) } }));
        return client.batchWriteItem({ RequestItems: { [TableName]: requests } });
      };
      await pMap(
        [...documents.keys()].filter((index) => index % 25 === 0),
        put,
        { concurrency: 8 },
      );
      client.destroy();
    },
    loop: (table) => `
      import { DynamoDB, paginateScan } from '@aws-sdk/client-dynamodb';
      const client = new DynamoDB(${loopOptions});
      let count = 0;
      for await (const page of paginateScan({ client }, { TableName: '${table}', ConsistentRead: true })) count += page.Items.length;
      console.log(count);`,
  };
});
