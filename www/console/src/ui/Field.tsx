import type { ComponentChildren } from "preact";
import { useId } from "preact/hooks";

/** The attributes that tie a control to its label, hint and error. */
export interface ControlProps {
  id: string;
  "aria-describedby"?: string;
  "aria-invalid"?: boolean;
  "aria-required"?: boolean;
}

export interface Caption {
  label: string;
  /** Quiet text beside the label, such as a type. */
  note?: string;
  hint?: ComponentChildren;
  error?: string;
  required?: boolean;
  /** Small controls at the end of the label's line. */
  tools?: ComponentChildren;
}

function Heading({ caption, children }: { caption: Caption; children: ComponentChildren }) {
  return (
    <div class="field-heading">
      {children}
      {caption.required && (
        <span class="required" title="Required" aria-hidden="true">
          *
        </span>
      )}
      {caption.note && caption.note.toLowerCase() !== caption.label.toLowerCase() && (
        <span class="field-note">{caption.note}</span>
      )}
      {caption.tools && <span class="field-tools">{caption.tools}</span>}
    </div>
  );
}

function Remarks({ id, caption: { error, hint } }: { id: string; caption: Caption }) {
  return (
    <div id={id} class="field-remarks">
      <p class="field-error" aria-live="polite">
        {error}
      </p>
      {hint && <p class="field-hint">{hint}</p>}
    </div>
  );
}

export function Field({ children, ...caption }: Caption & { children(control: ControlProps): ComponentChildren }) {
  const id = useId();
  return (
    <div class="field">
      <Heading caption={caption}>
        <label for={id}>{caption.label}</label>
      </Heading>
      {children({
        id,
        "aria-describedby": `${id}-remarks`,
        "aria-invalid": caption.error ? true : undefined,
        "aria-required": caption.required || undefined,
      })}
      <Remarks id={`${id}-remarks`} caption={caption} />
    </div>
  );
}

/** A captioned box of fields: an object, a list, a child table. */
export function FieldGroup({ children, ...caption }: Caption & { children: ComponentChildren }) {
  const id = useId();
  return (
    <div class="field" role="group" aria-labelledby={id} aria-describedby={`${id}-remarks`}>
      <Heading caption={caption}>
        <span id={id} class="group-label">
          {caption.label}
        </span>
      </Heading>
      {children && <div class="field-group">{children}</div>}
      <Remarks id={`${id}-remarks`} caption={caption} />
    </div>
  );
}
