export default function (...args) {
  if (args.length > 0) return `Booked ${args[0].parameters.count} shifts`;
  return new RoleExtensionDocumentation({
    name: new LocalizedString("Book shifts"),
    description: new LocalizedString("Adds shifts to next week's plan."),
    parameters: { count: $t.int().min(1) },
  });
}
