import { call } from "./client";

export interface Span {
  kind: "method" | "operation" | "hook" | "extension" | "job";
  label: string;
  depth: number;
  startMicros: number;
  micros: number;
  failed: boolean;
}

export interface RecordedCall {
  requestId: string;
  method: string;
  startedAt: string;
  micros: number;
  outcome: string;
  spans: Span[];
}

export const RUN_STATES = ["waiting", "running", "retrying", "discarded"] as const;
export type RunState = (typeof RUN_STATES)[number];

export interface Run {
  id: string | number;
  kind: "job" | "extension";
  name: string;
  event: string | null;
  state: RunState;
  attempts: number;
  createdAt: string;
  nextAttemptAt: string | null;
  lastError: string | null;
}

export const recentCalls = () => call<RecordedCall[]>("system.calls");

export const queue = {
  list: (query: { state?: RunState; page?: number; limit: number }) =>
    call<{ runs: Run[]; count: number }>("system.queue.list", [query]),
  retry: (run: Run) => call("system.queue.retry", [run.id]),
  discard: (run: Run) => call("system.queue.discard", [run.id]),
};
