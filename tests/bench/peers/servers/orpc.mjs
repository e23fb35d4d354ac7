import { os } from "@orpc/server";
import { RPCHandler } from "@orpc/server/node";
import { z } from "zod";

const handler = new RPCHandler({
  add: os.input(z.object({ a: z.int(), b: z.int() })).handler(({ input }) => input.a + input.b),
});

export async function handleRequest(request, response) {
  const { matched } = await handler.handle(request, response, { prefix: "/rpc", context: {} });
  if (!matched) response.writeHead(404).end();
}
