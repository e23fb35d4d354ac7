import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Doctype } from "../api/documents";

/** Every doctype that the user may know, for fields that refer to another. */
export const DoctypesContext = createContext<Doctype[]>([]);

export const useDoctypes = () => useContext(DoctypesContext);
