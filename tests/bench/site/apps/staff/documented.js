/* global LocalizedString, RoleExtensionDocumentation */

/** A role extension that only documents itself, which is all that discovery asks of it. */
export const documented = (name) => () =>
  new RoleExtensionDocumentation({
    name: new LocalizedString({ "": name }),
    description: new LocalizedString({ "": `Stands for "${name}".` }),
  });
