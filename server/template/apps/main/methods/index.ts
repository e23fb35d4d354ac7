// Each export is a method: a page calls this one as ServerMethods.addNote("…").
export const addNote = $method(
  {
    doc: "Saves a note, and returns its id.",
    access: "public",
    params: { text: $t.string().min(1).max(200) },
    returns: $t.string(),
  },
  async (text) => {
    const note = await $app.doctype("main__Note").insert({ text });
    return note.id;
  },
);
