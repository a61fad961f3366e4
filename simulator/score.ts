// Scores a clustering of the simulated fleet against its known causes.

export interface ScoredCluster {
  /** Records for each version, which in the simulated fleet stands for the cause. */
  forge_version_counts: Record<string, number>;
}

export interface Score {
  precision: number;
  recall: number;
  f1: number;
  clusters: number;
}

/**
 * B-cubed over `failures` records. One that is in no cluster, or is counted under `other`, scores zero.
 *
 * Where the feed withholds records, give the causes' `trueSizes`, or the rest of a cause would seem to be all of it.
 */
export function bCubed(
  clusters: readonly ScoredCluster[],
  failures: number,
  trueSizes?: ReadonlyMap<string, number>,
): Score {
  const counts = clusters.map((cluster) => Object.entries(cluster.forge_version_counts));
  const causeSizes = new Map<string, number>();
  for (const [cause, count] of counts.flat()) causeSizes.set(cause, (causeSizes.get(cause) ?? 0) + count);

  let precision = 0;
  let recall = 0;
  for (const cluster of counts) {
    const size = cluster.reduce((sum, [, count]) => sum + count, 0);
    for (const [cause, count] of cluster) {
      if (cause === "other" || count === 0) continue;
      precision += (count * count) / size / failures;
      recall += (count * count) / (trueSizes ?? causeSizes).get(cause)! / failures;
    }
  }
  return { precision, recall, f1: (2 * precision * recall) / (precision + recall || 1), clusters: clusters.length };
}

/** The causes that have the most records in some cluster. */
export function leadingCauses(clusters: readonly ScoredCluster[]): Set<string> {
  const leader = ({ forge_version_counts: counts }: ScoredCluster): string[] =>
    Object.keys(counts)
      .sort((a, b) => counts[b]! - counts[a]!)
      .slice(0, 1);
  return new Set(clusters.flatMap(leader));
}
