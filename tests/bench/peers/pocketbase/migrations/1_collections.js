/* global Collection, migrate, Record */
migrate((app) => {
  const create = (name, fields, options) => {
    const times = [
      { name: "created", type: "autodate", onCreate: true },
      { name: "updated", type: "autodate", onCreate: true, onUpdate: true },
    ];
    app.save(new Collection({ type: "base", name, fields: [...fields, ...times], listRule: "", ...options }));
  };
  const text = (name) => ({ name, type: "text", required: true });
  const integer = (name) => ({ name, type: "number", onlyInt: true, required: true });

  create("orders", [text("customer"), integer("quantity")], { createRule: "" });
  create("audits", [text("subject"), text("action")]);
  create("items", [text("title"), text("category"), integer("stock")], {
    indexes: ["CREATE INDEX items_category ON items (category)"],
  });

  const settings = app.settings();
  settings.logs.maxDays = 0; // turns request logging off
  app.save(settings);

  // Without a superuser, PocketBase opens its installer in the desktop's browser.
  const superuser = new Record(app.findCollectionByNameOrId("_superusers"));
  superuser.setEmail("admin@example.com");
  superuser.setRandomPassword();
  app.save(superuser);
});
