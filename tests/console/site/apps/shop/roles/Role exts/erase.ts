export default function (...args) {
  if (args.length > 0) return "Erased";
  return new RoleExtensionDocumentation({
    name: new LocalizedString("Erase history"),
    description: new LocalizedString("Removes all that this user has done."),
    permissionRequired: 6,
  });
}
