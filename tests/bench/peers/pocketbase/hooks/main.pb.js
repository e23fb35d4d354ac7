/* global BadRequestError, onRecordCreate, Record, routerAdd */
routerAdd("POST", "/add", (event) => {
  const { a, b } = event.requestInfo().body;
  if (!Number.isSafeInteger(a) || !Number.isSafeInteger(b)) throw new BadRequestError("a and b must be integers");
  return event.json(200, { result: a + b });
});

onRecordCreate((event) => {
  if (event.record.getInt("quantity") > 100) throw new BadRequestError("An order holds at most 100.");
  const app = event.app;
  try {
    app.runInTransaction((transaction) => {
      event.app = transaction;
      event.next();
      const audits = transaction.findCachedCollectionByNameOrId("audits");
      transaction.save(new Record(audits, { subject: event.record.id, action: "insert" }));
    });
  } finally {
    event.app = app;
  }
}, "orders");
