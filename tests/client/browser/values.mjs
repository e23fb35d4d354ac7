/* global probe */
import assert from "node:assert/strict";

export default function values({ test, run }) {
  test("a 64-bit BigInt comes back exact, and the same value as a Number is refused", async () => {
    const [exact, rounded] = await run(async () => {
      const big = 12815844532926915242n;
      const echoes = [await ServerMethods.echoBig(big), ServerMethods.echoBig.sync(big)];
      const refusals = [ServerMethods.echoBig(Number(big)), ServerMethods.add(Number(big), 0)];
      const kinds = await Promise.all(refusals.map((call) => call.catch((exception) => exception.kind)));
      return [echoes.map((echo) => echo === big), kinds];
    });
    assert.deepEqual(
      [exact, rounded],
      [
        [true, true],
        ["validation", "validation"],
      ],
    );
  });

  test("`any` gives plain objects at every depth", async () => {
    const [plain, text] = await run(async () => {
      const echo = await ServerMethods.echo({ a: { b: 1 }, list: [{ c: null }], text: "æ😀\u2028\n" });
      const plain = [echo, echo.a, echo.list[0]].map((value) => Object.getPrototypeOf(value) === Object.prototype);
      return [plain, JSON.stringify(echo)];
    });
    assert.deepEqual(plain, [true, true, true]);
    assert.deepEqual(JSON.parse(text), { a: { b: 1 }, list: [{ c: null }], text: "æ😀\u2028\n" });
  });

  test("dates, bytes and BigInts keep their types inside other values", async () => {
    const seen = await run(async () => {
      const data = new Uint8Array([9, 0, 255, 128, 9]).subarray(1, 4);
      const echo = await ServerMethods.echoRich({ at: new Date(1e12 + 1), data, totals: { a: [-5n, null] } });
      return [echo.at.getTime(), echo.data instanceof Uint8Array, [...echo.data], echo.totals.a[0] === -5n];
    });
    assert.deepEqual(seen, [1e12 + 1, true, [0, 255, 128], true]);
  });

  test("values made in another frame are accepted", async () => {
    const time = await run(async () => {
      const frame = document.body.appendChild(document.createElement("iframe")).contentWindow;
      const value = { at: new frame.Date(5), data: new frame.Uint8Array(2), totals: new frame.Object() };
      return probe.outcome(ServerMethods.echoRich(value).then((echo) => echo.at.getTime()));
    });
    assert.equal(time, 5);
  });

  test("arguments are sent as they were at the call", async () => {
    const echo = await run(() => {
      const value = { count: 1 };
      const call = ServerMethods.echo(value);
      value.count = 2;
      return call;
    });
    assert.deepEqual(echo, { count: 1 });
  });

  test("optional and rest parameters may be left out, and undefined is absent", async () => {
    const results = await run(() => {
      const { greet, sum, orders } = ServerMethods;
      const total = orders.total({ items: [{ price: 1.5, size: undefined }] });
      return Promise.all([greet("you"), greet("you", undefined), greet("you", "Hi"), sum(), sum(1, 2, 3), total]);
    });
    assert.deepEqual(results, ["Hello, you", "Hello, you", "Hi, you", 0, 6, 1.5]);
  });

  test("the most specific overload runs, also where two look alike on the wire", async () => {
    const results = await run(async () => {
      const { describe, twice } = ServerMethods;
      const chosen = await Promise.all([describe(1), describe(1.5), describe("1"), describe(1, 2), describe(1, 2, 3)]);
      return [...chosen, (await twice(12n)) === 24n, await twice("12")];
    });
    assert.deepEqual(results, ["int", "double", "any", "pair", "many", true, "1212"]);
  });
}
