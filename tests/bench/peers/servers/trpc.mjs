import { initTRPC } from "@trpc/server";
import { createHTTPHandler } from "@trpc/server/adapters/standalone";
import { applyWSSHandler } from "@trpc/server/adapters/ws";
import { z } from "zod";

const trpc = initTRPC.create();
const router = trpc.router({
  add: trpc.procedure.input(z.object({ a: z.int(), b: z.int() })).mutation(({ input }) => input.a + input.b),
});

export const handleRequest = createHTTPHandler({ router, basePath: "/rpc/" });
export const handleSockets = (sockets) => applyWSSHandler({ wss: sockets, router });
