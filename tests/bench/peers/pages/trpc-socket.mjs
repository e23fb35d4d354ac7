import { createTRPCClient, createWSClient, wsLink } from "@trpc/client";

const socket = createWSClient({ url: `ws://${location.host}/rpc` });
const client = createTRPCClient({ links: [wsLink({ client: socket })] });

globalThis.add = (a, b) => client.add.mutate({ a, b });
