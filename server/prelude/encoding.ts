// `TextEncoder` and `TextDecoder`, for UTF-8.

import { areCallbackExtras, refuseExtra, requireFlag, requireOptions } from "./arguments.ts";
import { type Body, bytesOf, requireBody, textOf } from "./web.ts";

const UTF8_LABEL = /^\s*(utf-?8|unicode-1-1-utf-8|unicode11utf8|(x-)?unicode20utf8)\s*$/i;

function requireUtf8(className: string, label: unknown): void {
  if (label !== undefined && !UTF8_LABEL.test(String(label))) {
    throw new RangeError(`${className} knows only UTF-8, not ${JSON.stringify(label)}`);
  }
}

/** How many bytes at the end start a character, and do not finish it. */
function unfinishedLength(bytes: Uint8Array): number {
  for (let count = 1; count <= Math.min(3, bytes.length); count++) {
    const byte = bytes[bytes.length - count];
    const isContinuation = (byte & 0xc0) === 0x80;
    // The first byte of a character has as many leading ones as the character has bytes.
    if (!isContinuation) return Math.clz32(~byte << 24) > count ? count : 0;
  }
  return 0;
}

function join(first: Uint8Array, second: Uint8Array): Uint8Array {
  const joined = new Uint8Array(first.length + second.length);
  joined.set(first);
  joined.set(second, first.length);
  return joined;
}

function requireWellFormed(source: Body, text: string): void {
  if (!text.includes("\uFFFD")) return;
  const given = bytesOf(source);
  const encoded = bytesOf(text);
  if (given.length !== encoded.length || given.some((byte, index) => byte !== encoded[index])) {
    throw new TypeError("the bytes are not valid UTF-8");
  }
}

export class TextEncoder {
  constructor(label?: unknown, ...extra: unknown[]) {
    refuseExtra("new TextEncoder()", extra);
    requireUtf8("TextEncoder", label);
  }

  encode(text = "", ...extra: unknown[]): Uint8Array {
    refuseExtra("encode(text)", extra);
    return bytesOf(String(text));
  }
}

export class TextDecoder {
  readonly #isFatal: boolean;
  readonly #dropsByteOrderMark: boolean;
  /** What a chunk of a stream left for the next. */
  #unfinished?: Uint8Array;
  #isAtStart = true;

  constructor(label?: unknown, options?: unknown, ...extra: unknown[]) {
    refuseExtra("new TextDecoder(label, options)", extra);
    requireUtf8("TextDecoder", label);
    const { fatal, ignoreBOM = true } = requireOptions("TextDecoder's options", options ?? {}, ["fatal", "ignoreBOM"]);
    this.#isFatal = requireFlag("fatal", fatal);
    this.#dropsByteOrderMark = !requireFlag("ignoreBOM", ignoreBOM);
  }

  decode(bytes: unknown = "", ...others: unknown[]): string {
    const [options, ...extra] = areCallbackExtras(others) ? [] : others;
    refuseExtra("decode(bytes, options)", extra);
    const isStream = requireFlag("stream", requireOptions("decode's options", options ?? {}, ["stream"]).stream);
    const source = this.#takeWholeCharacters(requireBody(bytes), isStream);
    const text = textOf(source);
    const dropsMark = this.#dropsByteOrderMark && this.#isAtStart;
    this.#isAtStart = !isStream || (this.#isAtStart && text === "");
    if (this.#isFatal) requireWellFormed(source, text);
    return dropsMark ? text.replace(/^\uFEFF/, "") : text;
  }

  #takeWholeCharacters(chunk: Body, isStream: boolean): Body {
    const source = this.#unfinished ? join(this.#unfinished, bytesOf(chunk)) : chunk;
    this.#unfinished = undefined;
    if (!isStream || typeof source === "string") return source;
    const end = source.length - unfinishedLength(source);
    this.#unfinished = source.slice(end);
    return source.subarray(0, end);
  }
}
