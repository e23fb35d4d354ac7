export default $events({ GREETING: { doc: "Asks the extensions for a greeting.", returns: $t.any() } });
