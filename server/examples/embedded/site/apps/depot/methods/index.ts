export const send = $method(
  { doc: "Weighs and books a parcel.", access: "public", params: { kilos: $t.rest($t.double()) }, returns: $t.any() },
  async (...weights) => {
    // `Scale` is written in Rust.
    const scale = new Scale();
    for (const kilos of weights) scale.add(kilos);
    const label = await $app.dispatch("LABEL", { kilos: scale.kilos });
    return $app.doctype("depot__Parcel").insert({ kilos: scale.kilos, postage: scale.postage(), label });
  },
);
