import type { ComponentChildren, InputHTMLAttributes } from "preact";
import { useId } from "preact/hooks";
import { type Caption, type ControlProps, Field } from "./Field";

interface Bound<T> extends Partial<ControlProps> {
  value: T;
  onValue(value: T): void;
  disabled?: boolean;
  "aria-label"?: string;
}

export interface TextProps extends Bound<string> {
  type?: "text" | "email" | "password" | "search" | "date" | "time" | "datetime-local";
  placeholder?: string;
  inputMode?: "numeric" | "decimal";
  autocomplete?: string;
  autofocus?: boolean;
  /** Makes it a text area. */
  rows?: number;
  code?: boolean;
  suggestions?: Choice[];
}

export interface Choice {
  value: string;
  label?: string;
}

function Options({ choices }: { choices: Choice[] }) {
  return choices.map(({ value, label }) => (
    <option key={value} value={value}>
      {label ?? value}
    </option>
  ));
}

export function TextInput({ onValue, type = "text", rows, code, suggestions, ...rest }: TextProps) {
  const listId = useId();
  const shared = {
    autocomplete: "off",
    ...rest,
    class: code ? "input mono" : "input",
    spellcheck: false,
    onInput: (event: { currentTarget: { value: string } }) => onValue(event.currentTarget.value),
  };
  if (rows) return <textarea {...shared} rows={rows} />;
  // Preact types each `type` of input apart, and cannot follow a union of them.
  const kind = { type, step: type.includes("time") ? 1 : undefined, list: suggestions && listId };
  return (
    <>
      <input {...({ ...shared, ...kind } as InputHTMLAttributes<HTMLInputElement>)} />
      {suggestions && (
        <datalist id={listId}>
          <Options choices={suggestions} />
        </datalist>
      )}
    </>
  );
}

export function Select({ onValue, choices, ...rest }: Bound<string> & { choices: Choice[] }) {
  return (
    <select {...rest} class="input" onChange={(event) => onValue(event.currentTarget.value)}>
      <Options choices={choices} />
    </select>
  );
}

export function Switch({ value, onValue, ...rest }: Bound<boolean>) {
  return (
    <button {...rest} type="button" role="switch" class="switch" aria-checked={value} onClick={() => onValue(!value)} />
  );
}

export function Checkbox({ value, onValue, children, ...rest }: Bound<boolean> & { children?: ComponentChildren }) {
  return (
    <label class="checkbox">
      <input {...rest} type="checkbox" checked={value} onChange={(event) => onValue(event.currentTarget.checked)} />
      {children}
    </label>
  );
}

export function TextField({ label, note, hint, error, required, ...input }: Caption & TextProps) {
  return (
    <Field {...{ label, note, hint, error, required }}>{(control) => <TextInput {...control} {...input} />}</Field>
  );
}

/** Leaves checking to the site's own validator, whose messages are better than the browser's. */
export function Form(props: { class?: string; onSubmit(): void; children: ComponentChildren }) {
  return (
    <form
      class={props.class ?? "stack"}
      noValidate
      onSubmit={(event) => {
        event.preventDefault();
        props.onSubmit();
      }}
    >
      {props.children}
    </form>
  );
}
