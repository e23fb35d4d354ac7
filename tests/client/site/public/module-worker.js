import { connect } from "/package/index.js";

onmessage = async ({ data: transport }) => {
  const client = await connect({ url: location.origin, transport });
  const reported = new Promise((resolve) => (console.error = resolve));
  client.refuse("No alert here", () => {});
  postMessage([String(await reported), await client.add(1, 2), client.add.sync(3, 4)]);
};
