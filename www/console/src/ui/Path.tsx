/** Text with file paths in it, which wraps after a slash sooner than within a name. */
export function Path({ text }: { text: string }) {
  return <span class="mono">{text.split(/(?<=\/)/).flatMap((part) => [part, <wbr />])}</span>;
}
