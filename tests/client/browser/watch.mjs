/* global changes */
import assert from "node:assert/strict";

export default function watch({ test, run, tap, server }) {
  const notes = (operation, ...args) => server.call(`docs.lab__Note.${operation}`, ...args);
  const nextChange = () => run(async () => (await changes.next()).value);
  async function watchTopic() {
    const topic = crypto.randomUUID();
    await run((topic) => {
      globalThis.changes = ServerMethods.docs.lab__Note.watch({ where: [["topic", "=", topic]] });
      return changes.ready;
    }, topic);
    return topic;
  }

  test("watch sends the committed changes that match its filter", async () => {
    const topic = await watchTopic();
    await notes("insert", { topic: "another" });
    await assert.rejects(notes("insert", { topic, stars: 0 }), /needs a star/);
    const [first, second] = [await notes("insert", { topic, stars: 1 }), await notes("insert", { topic, stars: 2 })];
    await notes("update", first.id, { stars: 3 });
    await notes("update", first.id, { topic: "another" });
    await notes("delete", second.id);
    const expected = [
      ["insert", first.id, 1],
      ["insert", second.id, 2],
      ["update", first.id, 3],
      ["leave", first.id],
      ["delete", second.id],
    ];
    for (const row of expected) {
      const { type, id, doc } = await nextChange();
      assert.deepEqual([type, id, doc?.stars].slice(0, row.length), row);
    }
  });

  test("after a lost connection, watch says `missed` and goes on", async () => {
    const topic = await watchTopic();
    tap.cut();
    assert.equal((await nextChange()).type, "missed");
    const { id } = await notes("insert", { topic });
    assert.equal((await nextChange()).id, id);
  });
}
