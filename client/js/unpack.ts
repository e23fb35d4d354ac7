/** Reads the text in which `xtask/src/wasm.rs` embeds the wasm module. */
export function unpack({
  bytesByRank,
  length,
  text,
}: {
  bytesByRank: number[];
  length: number;
  text: string;
}): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(length);
  for (let read = 0, written = 0; written < length; written++) {
    const digit = text.charCodeAt(read++) - 32;
    bytes[written] = bytesByRank[digit < 93 ? digit : 93 + (digit - 93) * 95 + text.charCodeAt(read++) - 32];
  }
  return bytes;
}
