import { fromNow, localDateTime } from "./format";

/** An instant in the reader's time zone. Its tooltip gives UTC. */
export function Time({ at, show = "full" }: { at: string; show?: "full" | "clock" | "relative" }) {
  const [day, clock] = localDateTime(at).split("T");
  const texts = { full: () => `${day} ${clock}`, clock: () => clock, relative: () => fromNow(at) };
  return (
    <time dateTime={at} title={at}>
      {texts[show]()}
    </time>
  );
}
