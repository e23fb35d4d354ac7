import { z } from "zod";

// The parameter of the method `countLines`.
const lines = z.array(
  z.strictObject({ title: z.string().max(100), quantity: z.int().min(1), price: z.number(), gift: z.boolean() }),
);

globalThis.countIssues = (value) => lines.safeParse(value).error?.issues.length ?? 0;
