// What the server says about its methods.

export interface ValueType {
  kind:
    | "string"
    | "bool"
    | "int"
    | "double"
    | "bigint"
    | "datetime"
    | "bytes"
    | "array"
    | "object"
    | "record"
    | "enum"
    | "any"
    | "rest"
    | "flag";
  of?: ValueType;
  fields?: Parameter[];
  values?: string[];
  format?: "email" | "date" | "time" | "datetime";
  optional?: boolean;
  nullable?: boolean;
  min?: number;
  max?: number;
  doc?: string;
}

export interface Parameter {
  name: string;
  type: ValueType;
}

export interface Overload {
  signature: string;
  doc: string;
  params: Parameter[];
  returns: ValueType | null;
  readOnly: boolean;
  retry: boolean;
  stream: boolean;
}

export interface Method {
  name: string;
  doc: string;
  access: "public" | "user" | string[];
  overloads: Overload[];
}

const BUILT_IN = /^(rpc|auth|roles|extensions|system)\./;

export const isBuiltIn = (method: string) => BUILT_IN.test(method);

export function typeName(type: ValueType): string {
  const inner = type.of ? typeName(type.of) : "any";
  const names: Partial<Record<ValueType["kind"], string>> = {
    array: type.of?.nullable ? `(${inner})[]` : `${inner}[]`,
    rest: `...${inner}`,
    record: `record<${inner}>`,
    string: type.format,
  };
  return (names[type.kind] ?? type.kind) + (type.nullable ? " | null" : "");
}
