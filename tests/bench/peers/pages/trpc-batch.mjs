import { createTRPCClient, httpBatchLink } from "@trpc/client";

const client = createTRPCClient({ links: [httpBatchLink({ url: "/rpc" })] });

globalThis.add = (a, b) => client.add.mutate({ a, b });
