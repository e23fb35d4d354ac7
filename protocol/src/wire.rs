//! Names and numbers of the wire that JSON-RPC 2.0 does not fix, and the codes that it does.

/// The body is not JSON.
pub const PARSE_ERROR: i32 = -32700;
/// The JSON is not a request.
pub const INVALID_REQUEST: i32 = -32600;
/// No method has the name.
pub const METHOD_NOT_FOUND: i32 = -32601;

/// Where calls go.
pub const RPC_PATH: &str = "/rpc";
/// Where the client reads the methods.
pub const MANIFEST_PATH: &str = "/server-methods/manifest";
/// The content type of a stream over HTTP: one message per line.
pub const STREAM_CONTENT_TYPE: &str = "application/x-ndjson";

/// Client to server: opens a socket, and asks for each reply as soon as it is ready.
pub const HELLO: &str = "rpc.hello";
/// Client to server: asks for a sign of life.
pub const PING: &str = "rpc.ping";
/// Client to server: lets a stream send more items.
pub const CREDIT: &str = "rpc.credit";
/// Client to server: stops a stream.
pub const CANCEL: &str = "rpc.cancel";
/// Server to client: a stream has started.
pub const OPEN: &str = "rpc.open";
/// Server to client: one item of a stream.
pub const ITEM: &str = "rpc.item";
/// How many items a stream on a socket may send before its first credit.
pub const STREAM_WINDOW: u32 = 16;
