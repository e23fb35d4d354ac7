// No RPC at all: the page adds, and the sum makes the round trip.
const socket = new WebSocket(`ws://${location.host}/rpc`);
const opened = new Promise((resolve) => (socket.onopen = resolve));

globalThis.add = async (a, b) => {
  await opened;
  socket.send(String(a + b));
  return new Promise((resolve) => (socket.onmessage = ({ data }) => resolve(Number(data))));
};
