export function count(value: number): string {
  // Every progress line has one, and a first `toLocaleString` takes 25 ms.
  return Number.isSafeInteger(value) ? String(value).replace(/\B(?=(\d{3})+$)/g, ',') : value.toLocaleString('en-US');
}

export function counted(value: number, noun: string): string {
  return `${count(value)} ${noun}${value === 1 ? '' : 's'}`;
}

/** Never rounds some to none, or most to all. */
export function percent(share: number): string {
  if (Number.isNaN(share)) return '–';
  if (share > 0 && share < 0.001) return '<0.1%';
  if (share > 0.999 && share < 1) return '>99.9%';
  return `${Number((share * 100).toFixed(1))}%`;
}

export function rounded(value: number): string {
  const size = Math.abs(value);
  if (size !== 0 && (size >= 1e12 || size < 1e-4)) return value.toExponential(2);
  return value.toLocaleString('en-US', size >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 });
}

/** In the largest unit that fits, such as `6 hours`. */
export function duration(seconds: number): string {
  const units = [
    [86_400, 'day'],
    [3600, 'hour'],
    [60, 'minute'],
  ] as const;
  const [length, unit] = units.find(([size]) => seconds >= size) ?? [1, 'second'];
  return counted(seconds / length, unit);
}

/** Such as `1 to 6 hours`. Either end may be open. */
export function durationRange(from: number | undefined, below: number | undefined): string {
  if (from === undefined) return `under ${duration(below ?? 0)}`;
  if (below === undefined) return `${duration(from)} or more`;
  const [amount, unit = ''] = duration(from).split(' ');
  return `${duration(below).includes(unit) ? amount : duration(from)} to ${duration(below)}`;
}

export function shortened(text: string, most: number): string {
  const letters = [...text];
  return letters.length > most ? `${letters.slice(0, most - 1).join('')}…` : text;
}
