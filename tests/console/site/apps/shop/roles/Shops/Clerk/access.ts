export default async function (...args) {
  if (args.length === 0) {
    return new RoleExtensionDocumentation({
      name: new LocalizedString("May sign in"),
      description: new LocalizedString("Opens or closes the account."),
      toggleable: true,
    });
  }
  const [{ user, action }] = args;
  if (action === "status") return Boolean(user.active);
  await $app.doctype("core__User").update(user.id, { active: action === "enable" });
}
