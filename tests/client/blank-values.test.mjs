import assert from "node:assert/strict";
import { test } from "node:test";
import { createLab } from "./lab.mjs";
import { clientFor } from "./package.mjs";

test("the client lets a blank through to an optional field, and not to a required one", async (context) => {
  const site = await createLab({
    "apps/lab/doctypes/Form.doctype.js": `export default $doctype(
      {
        email: { type: "Email" },
        at: { type: "Datetime" },
        size: { type: "Select", options: ["S"] },
        day: { type: "Date", required: true },
      },
      { permissions: { public: ["create"] } },
    );`,
  });
  const server = await site.serve();
  context.after(() => server.stop("SIGKILL"));
  const forms = (await clientFor(context, { url: server.url })).docs.lab__Form;
  const { email, at, size } = await forms.insert({ email: "", at: "", size: "", day: "2030-01-31" });
  assert.deepEqual([email, at, size], [null, null, null]);
  await assert.rejects(async () => forms.insert({ day: "" }), { kind: "validation" });
});
