export const handleRequest = (_request, response) => response.writeHead(426).end();

export function handleSockets(sockets) {
  sockets.on("connection", (socket) => socket.on("message", (data, binary) => socket.send(data, { binary })));
}
