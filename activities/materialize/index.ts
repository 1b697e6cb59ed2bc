import { inspectExamples } from './inspect.js';
import { joinExamples } from './join.js';
import { partitionRows } from './partition.js';
import { writeDatasetFiles } from './parts.js';
import { planStage } from './plan-stage.js';
import { discardDataset, publishDataset } from './publish.js';
import { checkGroupRows, readGroupSplit } from './read.js';
import { beginDataset } from './reserve.js';
import { findReusableDataset } from './reuse.js';
import { runSparkJob } from './spark/application.js';
import { collectSparkRows } from './spark/collect.js';
import { planSparkJob, prepareForEngine, shapeSparkInput } from './spark/inputs.js';

export const materializeSteps = {
  findReusableDataset,
  reserveDataset: beginDataset,
  prepareDataset: prepareForEngine,
  readGroupSplit,
  checkGroupRows,
  planStage,
  partitionRows,
  joinExamples,
  planSparkJob,
  shapeSparkInput,
  runSparkJob,
  collectSparkRows,
  inspectExamples,
  writeDatasetFiles,
  publishDataset,
  discardDataset,
};
