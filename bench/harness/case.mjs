import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { watchSteal } from './cores.mjs';
import { cacheFolder, Unavailable } from './environment.mjs';
import { stopAll } from './processes.mjs';
import { fingerprint, requireSameRows } from './rows.mjs';
import { judge } from './targets.mjs';

/**
 * Runs one file of cases/, whose default export is `{ title, prepare({ scale, folder }) }`. `prepare` makes data and
 * starts services, and returns `{ contenders, targets }`. The case's `folder` and its services go when it ends.
 *
 * A contender is `{ name, job?, expectedRows?, run(folder) }`. `run` gets an empty folder and returns
 * `{ figures, rows }`: what `measure` gave, with any numbers of its own, and a SELECT of its result, or null if it keeps
 * no rows. Contenders with the same `job`, by default all, must give the same rows. Ratios are to the first contender.
 */
export async function runCase(name, { title, prepare }, { scale, runs, warmups, only }) {
  await mkdir(cacheFolder, { recursive: true });
  const folder = await mkdtemp(join(cacheFolder, 'run-'));
  try {
    const { contenders, targets } = await prepare({ scale, folder });
    const results = await alternate(choose(contenders, only), folder, runs, warmups);
    const medians = Object.fromEntries(results.map((result) => [result.name, result.medians]));
    return { name, title, contenders: results, targets: targets.map((target) => judge(target, medians)) };
  } finally {
    await stopAll();
    await rm(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

function choose(contenders, only) {
  const names = contenders.map(({ name }) => name);
  const unknown = only?.find((name) => !names.includes(name));
  if (unknown) throw new Unavailable(`It has no contender "${unknown}", only ${names.join(', ')}.`);
  return contenders.filter(({ name }) => only?.includes(name) ?? true);
}

async function alternate(contenders, caseFolder, runs, warmups) {
  const results = new Map(contenders.map((contender) => [contender, { name: contender.name, runs: [] }]));
  const firstOfJob = new Map();
  for (let round = 0; round < warmups + runs; round++) {
    // Reversing every other round keeps a drift in the machine's speed from favouring anyone.
    for (const contender of round % 2 === 0 ? contenders : contenders.toReversed()) {
      const result = results.get(contender);
      const folder = await mkdtemp(join(caseFolder, 'trial-'));
      const steal = watchSteal();
      const { figures, rows } = await contender.run(folder);
      const stolen = steal();
      if (rows !== null) result.rows = await checkRows(contender, rows, firstOfJob);
      if (round >= warmups) result.runs.push({ ...figures, stolen });
      const remarks = `${stolen > 0 ? `, ${stolen}% stolen` : ''}${round < warmups ? ' (untimed)' : ''}`;
      console.error(`${contender.name}: ${figures.seconds.toFixed(2)} s${remarks}`);
      await rm(folder, { recursive: true, force: true, maxRetries: 5 });
    }
  }
  return [...results].map(([{ job }, result]) => ({
    ...result,
    sameRowsAs: contenders
      .filter((other) => other.job === job && other.name !== result.name && results.get(other).rows && result.rows)
      .map((other) => other.name),
    medians: mediansOf(result.runs),
  }));
}

async function checkRows({ name, job, expectedRows }, relation, firstOfJob) {
  const found = { name, ...(await fingerprint(relation)) };
  if (found.rows === 0 || found.rows !== (expectedRows ?? found.rows)) {
    throw new Error(`${name} gave ${found.rows} rows, where ${expectedRows ?? 'some'} were expected.`);
  }
  if (firstOfJob.has(job)) requireSameRows(firstOfJob.get(job), found);
  else firstOfJob.set(job, found);
  return found.rows;
}

function mediansOf(runs) {
  const median = (values) => {
    const sorted = values.toSorted((a, b) => a - b);
    return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
  };
  return Object.fromEntries(Object.keys(runs[0]).map((figure) => [figure, median(runs.map((run) => run[figure]))]));
}
