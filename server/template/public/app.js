const input = document.querySelector("#text");
const error = document.querySelector("#error");

// The arguments do not fit the method's signature, so nothing was sent.
ServerMethods.onValidationError = (method, args, exception) => {
  error.textContent = exception.issues[0].message;
};

// The call was sent and failed: a method or a hook threw, or the server is out of reach.
ServerMethods.onCallServerError = (exception) => {
  error.textContent = exception.getMessage();
};

async function showNotes() {
  const { docs } = await ServerMethods.docs.main__Note.select({ sort: "-created_at" });
  const items = docs.map((note) => Object.assign(document.createElement("li"), { textContent: note.text }));
  document.querySelector("#notes").replaceChildren(...items);
}

document.querySelector("form").addEventListener("submit", (event) => {
  event.preventDefault();
  error.textContent = "";
  ServerMethods.addNote(input.value, () => {
    input.value = "";
    showNotes();
  });
});

showNotes();
