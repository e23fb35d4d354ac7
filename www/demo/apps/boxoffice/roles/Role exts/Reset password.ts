// "Role exts" at the root: offered on the members of every role.
export default async function (call?: RoleExtensionParameter) {
  if (!call) {
    return new RoleExtensionDocumentation({
      name: new LocalizedString({ "": "Reset password", da: "Nulstil adgangskode" }),
      description: new LocalizedString({
        "": "Makes a new password and shows it to you, once.",
        da: "Laver en ny adgangskode og viser dig den én gang.",
      }),
    });
  }
  const password = crypto.randomUUID();
  await $app.doctype("core__User").update(call.user.id, { password });
  return `The new password of ${call.user.email} is ${password}`;
}
