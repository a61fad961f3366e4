// How long to measure, and how repeated measurements become one figure.

/** QUICK=1 checks that the benchmarks run. Its figures are too short to mean anything. */
export const QUICK = process.env.QUICK === "1";

export function sized<T>(full: T, quick: T): T {
  return QUICK ? quick : full;
}

export async function secondsFor(task: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await task();
  return (performance.now() - start) / 1000;
}

export function percentile(values: readonly number[], fraction: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const position = (sorted.length - 1) * fraction;
  const [below = NaN, above = below] = sorted.slice(Math.floor(position));
  return below + (above - below) * (position % 1);
}

export const median = (values: readonly number[]): number => percentile(values, 0.5);

/** Measures each contender once a round, rotating who goes first, after one round that only warms them up. */
export async function alternate<Name extends string, Contender>(
  rounds: number,
  contenders: Record<Name, Contender>,
  measure: (contender: Contender) => Promise<number>,
): Promise<Record<Name, number[]>> {
  const names = Object.keys(contenders) as Name[];
  const samples = Object.fromEntries(names.map((name) => [name, [] as number[]])) as Record<Name, number[]>;
  for (let round = 0; round <= rounds; round++) {
    for (let turn = 0; turn < names.length; turn++) {
      const name = names[(round + turn) % names.length]!;
      const sample = await measure(contenders[name]);
      if (round > 0) samples[name].push(sample);
    }
  }
  return samples;
}

/** Round by round, so that a slow spell of the machine cancels out. */
export function ratios(numerators: readonly number[], denominators: readonly number[]): number[] {
  return numerators.map((value, round) => value / denominators[round]!);
}
