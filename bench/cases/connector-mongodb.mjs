import { MongoClient } from 'mongodb';
import { documentCase } from '../workloads/documents.mjs';

export default documentCase('mongodb', 100_000, (port) => {
  const uri = `mongodb://127.0.0.1:${port}/bench`;
  return {
    connector: { uri },
    group: (collection) => ({ collection }),
    async fill(collection, documents) {
      const client = await MongoClient.connect(uri);
      await client.db().collection(collection).insertMany(documents);
      await client.close();
    },
    loop: (collection) => `
      import { MongoClient } from 'mongodb';
      const client = await MongoClient.connect('${uri}');
      let count = 0;
      for await (const document of client.db().collection('${collection}').find()) count++;
      console.log(count);
      await client.close();`,
  };
});
