export default function (...args) {
  if (args.length > 0) return `Sent a link to ${args[0].user.email}`;
  return new RoleExtensionDocumentation({
    name: new LocalizedString({ "": "Reset password", da: "Nulstil adgangskode" }),
    description: new LocalizedString({ "": "Sends a link for choosing a new password.", da: "Sender et link." }),
    informsUser: true,
  });
}
