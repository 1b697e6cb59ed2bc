import { arch, availableParallelism, cpus, loadavg, totalmem, type } from 'node:os';

const gigabytes = (bytes) => (bytes === undefined ? '' : `${(bytes / 1e9).toFixed(2)} GB`);

export function describeHardware() {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  const machine = `${availableParallelism()} cores of ${cpus()[0]?.model ?? 'an unknown CPU'}, ${gigabytes(memory)}`;
  return `${machine}; ${type()} ${arch()}; Node ${process.versions.node}; load ${loadavg()[0].toFixed(1)} at the start`;
}

export function formatResult({ name, title, contenders, targets }) {
  const rows = contenders.map((contender) => cellsOf(contender, contenders[0].medians.seconds));
  return [`${name}: ${title}`, ...table(rows), ...targets.map(formatTarget)].join('\n');
}

function cellsOf({ name, medians, runs, rows, sameRowsAs }, baseline) {
  const { seconds, peakBytes, workerPeakBytes, stolen, ...own } = medians;
  const times = runs.map((run) => run.seconds);
  return {
    contender: name,
    median: `${seconds.toFixed(2)} s`,
    range: `${Math.min(...times).toFixed(2)}-${Math.max(...times).toFixed(2)} s`,
    ratio: `${(seconds / baseline).toFixed(2)}x`,
    stolen: stolen > 0 ? `${stolen}%` : '',
    'peak memory': gigabytes(peakBytes),
    'worker peak': gigabytes(workerPeakBytes),
    ...Object.fromEntries(Object.entries(own).map(([figure, value]) => [figure, value.toLocaleString('en')])),
    rows: rows?.toLocaleString('en') ?? 'none kept',
    'same rows as': sameRowsAs.join(', ') || 'not compared',
  };
}

/** Leaves out the columns that are empty in every row. */
function table(rows) {
  const headings = [...new Set(rows.flatMap(Object.keys))].filter((heading) => rows.some((row) => row[heading]));
  const lines = [headings, ...rows.map((row) => headings.map((heading) => row[heading] ?? ''))];
  const widths = headings.map((_, index) => Math.max(...lines.map((line) => line[index].length)));
  return lines.map((line) => `  ${line.map((cell, index) => cell.padEnd(widths[index])).join('  ')}`.trimEnd());
}

function formatTarget({ label, unit, atMost, value, met }) {
  const outcome = met === undefined ? 'NOT MEASURED' : `${value.toFixed(2)}${unit}, ${met ? 'met' : 'MISSED'}`;
  return `  Target: ${label}, at most ${atMost}${unit}: ${outcome}`;
}
