// Cloudflare's list prices on the Workers Paid plan, December 2026, and the limits of the free plan.

export const PLAN_DOLLARS = 5;
export const DAYS_A_MONTH = 30;

interface Price {
  label: string;
  dollarsPerMillion: number;
  includedAMonth: number;
  freeADay: number;
  /** Billed in whole millions. */
  roundsUp?: boolean;
}

export const PRICES = {
  r2ClassA: {
    label: "R2 class A",
    dollarsPerMillion: 4.5,
    includedAMonth: 1e6,
    freeADay: 1e6 / DAYS_A_MONTH,
    roundsUp: true,
  },
  r2ClassB: {
    label: "R2 class B",
    dollarsPerMillion: 0.36,
    includedAMonth: 1e7,
    freeADay: 1e7 / DAYS_A_MONTH,
    roundsUp: true,
  },
  objectRequests: {
    label: "Durable Object requests",
    dollarsPerMillion: 0.15,
    includedAMonth: 1e6,
    freeADay: 1e5,
    roundsUp: true,
  },
  rowsRead: { label: "SQL rows read", dollarsPerMillion: 0.001, includedAMonth: 25e9, freeADay: 5e6 },
  rowsWritten: { label: "SQL rows written", dollarsPerMillion: 1, includedAMonth: 5e7, freeADay: 1e5 },
  objectGbSeconds: {
    label: "Durable Object GB-s",
    dollarsPerMillion: 12.5,
    includedAMonth: 4e5,
    freeADay: 13_000,
    roundsUp: true,
  },
  workerRequests: { label: "Worker requests", dollarsPerMillion: 0.3, includedAMonth: 1e7, freeADay: 1e5 },
  workerCpuMs: { label: "Worker CPU ms", dollarsPerMillion: 0.02, includedAMonth: 3e7, freeADay: Infinity },
} satisfies Record<string, Price>;

export type Item = keyof typeof PRICES;
export type Usage = Record<Item, number>;
export const ITEMS = Object.keys(PRICES) as Item[];

/** With no allowance. */
export function listPrice(item: Item, quantity: number): number {
  return (quantity / 1e6) * PRICES[item].dollarsPerMillion;
}

/** A month of `daily` use, less what the plan includes. */
export function monthlyCharge(item: Item, daily: number): number {
  const price: Price = PRICES[item];
  const billed = Math.max(0, daily * DAYS_A_MONTH - price.includedAMonth);
  return listPrice(item, price.roundsUp ? Math.ceil(billed / 1e6) * 1e6 : billed);
}
