export default $events({ LABEL: { doc: "A parcel needs the text of its label.", returns: $t.string() } });
