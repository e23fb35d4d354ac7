export default $events({ GREETING: { doc: "A guest has arrived.", returns: $t.any() } });
