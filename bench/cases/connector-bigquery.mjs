import { warehouseCase } from '../workloads/warehouses.mjs';

export default warehouseCase({
  title: "BigQuery's Storage Read API to Parquet, from an emulator, beside a plain read loop on Google's REST client",
  name: 'bigquery',
  rows: 300_000,
  loop: ({ parentProject, dataset, endpoint, credential }, table) => `
    import { BigQuery } from '@google-cloud/bigquery';
    import { OAuth2Client } from 'google-auth-library';
    const authClient = new OAuth2Client({ credentials: { access_token: '${credential.accessToken}' } });
    const client = new BigQuery({ projectId: '${parentProject}', apiEndpoint: '${endpoint}', authClient });
    let count = 0;
    for await (const row of client.dataset('${dataset}').table('${table}').createReadStream()) count++;
    console.log(count);`,
});
