import { testSnippets } from "./objects-site.mjs";

const seats = `const seats = new Dictionary({ stalls: 40, balcony: 12 });`;

await testSnippets({
  results: [
    ["a new Dictionary is empty", `const d = new Dictionary(); return [d.Count, d.Keys, d.Values];`, [0, [], []]],
    [
      "entries keep the order in which they came",
      `${seats} seats.Add("box", 4); return [seats.Count, seats.Keys, seats.Values];`,
      [3, ["stalls", "balcony", "box"], [40, 12, 4]],
    ],
    [
      "the indexer reads, adds and replaces",
      `${seats} seats["box"] = 4; seats["stalls"] += 1; return [seats["box"], seats.stalls, seats.Count];`,
      [4, 41, 3],
    ],
    ["a missing key reads as no value", `${seats} return [seats["box"] ?? "none", seats.Count];`, ["none", 2]],
    [
      "Add leaves an existing key alone, and says so",
      `${seats} return [seats.Add("box", 4), seats.Add("stalls", 1), seats["stalls"]];`,
      [true, false, 40],
    ],
    [
      "Remove says whether the key was there",
      `${seats} return [seats.Remove("stalls"), seats.Remove("stalls"), seats.ContainsKey("stalls"), seats.Keys];`,
      [true, false, false, ["balcony"]],
    ],
    ["Clear empties it and returns nothing", `${seats} return [typeof seats.Clear(), seats.Count];`, ["undefined", 0]],
    [
      "values of every JSON type come back as they went in",
      `const d = new Dictionary();
       [0, 1.5, "", "æ😀", false, null, [1], { a: {} }].forEach((v, i) => d.Add("k" + i, v));
       return d.Values;`,
      [0, 1.5, "", "æ😀", false, null, [1], { a: {} }],
    ],
    [
      "a host object stays one when it is stored",
      `const d = new Dictionary(); d["title"] = new LocalizedString({ "": "Seat", da: "Plads" });
       d["inner"] = new Dictionary(); d["inner"]["row"] = 3;
       return [d["title"].Get("da"), d["inner"] instanceof Dictionary, d["inner"]["row"]];`,
      ["Plads", true, 3],
    ],
    [
      "a Date stays one when it is stored",
      `const d = new Dictionary(); d["at"] = new Date(1500); return d["at"].getTime();`,
      1500,
    ],
    [
      "a key named like a member does not hide the member",
      `const d = new Dictionary(); d.Add("Count", 9); d.Add("__proto__", 1); return [d.Count, d.Keys];`,
      [2, ["Count", "__proto__"]],
    ],
    [
      "two dictionaries share nothing",
      `const from = { a: 1 }; const [x, y] = [new Dictionary(from), new Dictionary(from)]; x["a"] = 2;
       return [y["a"], from.a];`,
      [1, 1],
    ],
    [
      "an added array is the script's own, not a copy",
      `const rows = []; const d = new Dictionary(); d.Add("rows", rows); rows.push(1); d["rows"].push(2); return d;`,
      { rows: [1, 2] },
    ],
    ["it becomes a plain object in JSON", `${seats} return JSON.stringify(seats);`, `{"stalls":40,"balcony":12}`],
    ["a method can return one", `${seats} return seats;`, { stalls: 40, balcony: 12 }],
  ],
  errors: [
    ["a property without a setter cannot be assigned", `${seats} seats.Count = 5;`, /Count/, /read-only/],
    ["a wrong argument lists the signature", `${seats} seats.ContainsKey(true);`, /ContainsKey\(key: string\)/],
    ["a missing argument lists the signature", `${seats} seats.Add("box");`, /Add\(key: string, value: any\)/],
    ["a spare argument lists the signature", `${seats} seats.Clear(1);`, /Clear\(\)/],
    ["a wrong argument to new lists the constructor", `new Dictionary(5);`, /new Dictionary\(entries\?: /],
    [
      "a method refuses an object of another class as this",
      `${seats} seats.Clear.call(new LocalizedString("Seat"));`,
      /Dictionary|Clear/,
    ],
    [
      "a dictionary that holds itself cannot become JSON",
      `${seats} seats["me"] = seats; JSON.stringify(seats);`,
      /itself|call stack/,
    ],
  ],
});
