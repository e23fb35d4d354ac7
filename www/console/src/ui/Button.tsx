import type { ComponentChildren } from "preact";
import { Icon, type IconName } from "./Icon";

interface Props {
  tone?: "primary" | "danger" | "quiet";
  icon?: IconName;
  /** The accessible name, where the text is missing or says too little. */
  label?: string;
  submit?: boolean;
  small?: boolean;
  busy?: boolean;
  disabled?: boolean;
  onClick?(): void;
  children?: ComponentChildren;
}

/** Uses `aria-disabled`, since a button that becomes `disabled` throws the keyboard's focus away. */
export function Button({ tone, icon, label, submit, small, busy, disabled, onClick, children }: Props) {
  const inactive = busy || disabled;
  return (
    <button
      type={submit ? "submit" : "button"}
      class={["button", tone, small && "small", !children && "square"].filter(Boolean).join(" ")}
      aria-label={label}
      title={children ? undefined : label}
      aria-disabled={inactive || undefined}
      onClick={(event) => (inactive ? event.preventDefault() : onClick?.())}
    >
      {busy ? <span class="spinner" /> : icon && <Icon name={icon} />}
      {children}
    </button>
  );
}
