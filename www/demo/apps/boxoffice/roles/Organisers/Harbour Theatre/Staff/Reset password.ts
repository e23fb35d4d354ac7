// For this one role it shadows "/Role exts/Reset password", and reaches that version through Execute().
export default async function (call?: RoleExtensionParameter) {
  if (!call) {
    return new RoleExtensionDocumentation({
      name: new LocalizedString({ "": "Reset password", da: "Nulstil adgangskode" }),
      description: new LocalizedString({
        "": "Makes a new password, and tells the user who did it and why.",
        da: "Laver en ny adgangskode og fortæller brugeren, hvem der gjorde det og hvorfor.",
      }),
      informsUser: true,
      parameters: { reason: $t.string().min(1).max(200) },
    });
  }
  const result = await call.Execute();
  const text = `${call.caller.email} reset your password: ${call.parameters.reason}`;
  await $app.doctype("boxoffice__Notice").insert({ user: call.user.id, text });
  return result;
}
