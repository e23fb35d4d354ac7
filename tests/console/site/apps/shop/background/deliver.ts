export default $background(async ({ failure }) => {
  if (failure) throw new Error(failure);
});
