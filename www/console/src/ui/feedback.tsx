// Questions and short confirmations that any code can raise. `Feedback` shows them.
import { useEffect, useLayoutEffect, useState } from "preact/hooks";
import { Button } from "./Button";
import { Dialog } from "./Dialog";
import { Icon } from "./Icon";

interface Question {
  title: string;
  text: string;
  verb: string;
  tone?: "primary" | "danger";
}

type Asked = Question & { answer(yes: boolean): void };

const TOAST_MS = 4000;
let host: { ask(question: Asked): void; say(toast: { text: string }): void } | undefined;

export const confirmed = (question: Question) => new Promise<boolean>((answer) => host?.ask({ ...question, answer }));

export const toast = (text: string) => host?.say({ text });

export function Feedback() {
  const [question, ask] = useState<Asked | undefined>(undefined);
  const [message, say] = useState<{ text: string } | undefined>(undefined);
  useLayoutEffect(() => {
    host = { ask, say };
  }, []);
  useEffect(() => {
    const timer = setTimeout(() => say(undefined), TOAST_MS);
    return () => clearTimeout(timer);
  }, [message]);

  const answer = (yes: boolean) => () => {
    ask(undefined);
    question?.answer(yes);
  };
  return (
    <>
      {question && (
        <Dialog title={question.title} onClose={answer(false)}>
          <p class="dialog-body typed">{question.text}</p>
          <div class="dialog-footer">
            <Button onClick={answer(false)}>Go back</Button>
            <Button tone={question.tone ?? "danger"} onClick={answer(true)}>
              {question.verb}
            </Button>
          </div>
        </Dialog>
      )}
      <div class="toasts" role="status">
        {message && (
          <p class="toast">
            <Icon name="check" />
            {message.text}
          </p>
        )}
      </div>
    </>
  );
}
