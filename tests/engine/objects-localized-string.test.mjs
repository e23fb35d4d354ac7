import { testSnippets } from "./objects-site.mjs";

const text = `
  const text = new LocalizedString({ "": "Ticket", da: "Billet", "da-DK": "Dansk billet", "pt-BR": "Ingresso" });`;

await testSnippets({
  results: [
    ["the exact locale comes first", `${text} return text.Get("da-DK");`, "Dansk billet"],
    ["the language comes next", `${text} return [text.Get("da-GL"), text.Get("da")];`, ["Billet", "Billet"]],
    ["the default comes last", `${text} return [text.Get("fr-FR"), text.Get("")];`, ["Ticket", "Ticket"]],
    ["another region's text is no match", `${text} return text.Get("pt-PT");`, "Ticket"],
    ["a language that merely starts alike is no match", `${text} return text.Get("dak");`, "Ticket"],
    ["letter case does not matter in a locale", `${text} return text.Get("DA-dk");`, "Dansk billet"],
    ["a plain string is the default", `return new LocalizedString("Ticket").Get("da");`, "Ticket"],
    [
      "the indexer reads and writes a translation",
      `${text} text["de"] = "Karte"; return [text["da"], text["de"], text.Get("de-AT")];`,
      ["Billet", "Karte", "Karte"],
    ],
  ],
  errors: [
    [
      "a wrong argument to new lists both constructors",
      `new LocalizedString(5);`,
      /LocalizedString\(\w+: string\)/,
      /record|Record/,
    ],
    ["a translation must be a string", `new LocalizedString({ "": "Ticket", da: 5 });`, /string/],
    ["the indexer takes only a string", `${text} text["da"] = 5;`, /string/],
    ["a wrong argument to Get lists the signature", `${text} text.Get(5);`, /Get\(locale: string\)/],
  ],
});
