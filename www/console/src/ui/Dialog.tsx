import type { ComponentChildren } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { useAction } from "../state/useAction";
import { Button } from "./Button";
import { Form } from "./inputs";
import { FailureNotice } from "./states";

interface Props {
  title: string;
  subtitle?: ComponentChildren;
  /** Slides in from the side, at full height. */
  drawer?: boolean;
  /** Asks to close. The dialog stays until its owner stops rendering it. */
  onClose(): void;
  children: ComponentChildren;
}

export function Dialog({ title, subtitle, drawer, onClose, children }: Props) {
  const titleId = useId();
  const element = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const dialog = element.current!;
    const opener = document.activeElement as HTMLElement | null;
    dialog.showModal();
    (dialog.querySelector<HTMLElement>("[autofocus]") ?? dialog).focus();
    return () => {
      dialog.close();
      opener?.focus();
    };
  }, []);

  // A browser lets a page refuse `cancel` only once in a row, so Escape is caught before it gets that far.
  const dismiss = (event: Event) => {
    event.preventDefault();
    event.stopPropagation();
    onClose();
  };
  return (
    <dialog
      ref={element}
      class={drawer ? "dialog drawer" : "dialog"}
      aria-labelledby={titleId}
      tabIndex={-1}
      onKeyDown={(event) => event.key === "Escape" && dismiss(event)}
      onCancel={(event) => event.target === element.current && dismiss(event)}
      onMouseDown={(event) => event.target === element.current && dismiss(event)}
    >
      <div class="dialog-frame">
        <div class="dialog-header">
          <div>
            <h2 id={titleId}>{title}</h2>
            {subtitle && <div class="subtitle">{subtitle}</div>}
          </div>
          <Button tone="quiet" icon="close" label="Close" onClick={onClose} />
        </div>
        {children}
      </div>
    </dialog>
  );
}

interface FormProps extends Props {
  verb: string;
  /** The dialog closes when this succeeds, and shows the failure when it does not. */
  onSubmit(): Promise<unknown>;
}

export function FormDialog({ verb, onSubmit, children, ...dialog }: FormProps) {
  const action = useAction();
  return (
    <Dialog {...dialog}>
      <Form class="dialog-form" onSubmit={() => action.run(() => onSubmit().then(dialog.onClose))}>
        <div class="dialog-body stack">
          {children}
          <FailureNotice failure={action.failure} />
        </div>
        <div class="dialog-footer">
          <Button onClick={dialog.onClose}>Cancel</Button>
          <Button submit tone="primary" busy={action.busy}>
            {verb}
          </Button>
        </div>
      </Form>
    </Dialog>
  );
}
