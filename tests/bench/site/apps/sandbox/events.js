export default $events({ DOUBLE: { doc: "Asks for twice a number.", returns: $t.int() } });
