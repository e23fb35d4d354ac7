export default async function (call?: RoleExtensionParameter) {
  if (!call) {
    return new RoleExtensionDocumentation({
      name: new LocalizedString({ "": "Suspend", da: "Suspendér" }),
      description: new LocalizedString({
        "": "Signs the user out, and keeps them out while this is on.",
        da: "Logger brugeren ud og spærrer for adgang, så længe dette er slået til.",
      }),
      toggleable: true,
    });
  }
  if (call.action === "status") return !call.user.active;
  const suspended = call.action === "enable";
  await $app.doctype("core__User").update(call.user.id, { active: !suspended });
  return suspended;
}
