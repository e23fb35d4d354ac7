import type { Scope } from "../api/extensions";
import { TextField } from "../ui/inputs";

interface Props {
  scope: Scope;
  onScope(scope: Scope): void;
}

export function ScopeFields({ scope, onScope }: Props) {
  const input = (key: keyof Scope, label: string) => (
    <TextField
      label={label}
      note="optional"
      value={scope[key] ?? ""}
      onValue={(text) => onScope({ ...scope, [key]: text })}
    />
  );
  return (
    <>
      {input("organization", "Organization")}
      {input("event", "Event")}
    </>
  );
}
