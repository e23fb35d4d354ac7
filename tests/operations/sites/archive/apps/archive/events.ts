export default $events({ CAPTION: { doc: "Asks the extensions for a caption.", returns: $t.any() } });
