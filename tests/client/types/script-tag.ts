// A page that loads client.js imports nothing: the declarations give it the globals.
import { exactly } from "./exactly.ts";

exactly<Promise<number>>()(ServerMethods.add(1, 2));
// @ts-expect-error a string for an int
ServerMethods.add(1, "2").catch(() => {});
ServerMethods.refuse("no").catch((error: unknown) => error instanceof ServerMethodException && error.kind);
