//! What a client is told when it is made.

use server_methods_protocol::ErrorKind;

use crate::failure::Failure;

/// How calls travel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Transport {
    /// By the socket while it is open and has no backlog, and otherwise by HTTP.
    Auto,
    /// By HTTP alone.
    Http,
    /// By the socket, which calls wait for.
    Socket,
}

/// What decides whether a socket can be used.
#[derive(Clone, Copy)]
pub struct Environment {
    /// There is a global `WebSocket`.
    pub has_websocket: bool,
    /// This is a page or a worker. Elsewhere, an idle socket would keep the process from ending.
    pub is_browser: bool,
    /// The page has given headers, which a socket cannot carry.
    pub has_headers: bool,
}

impl Transport {
    /// Reads the option `transport`.
    pub fn choose<V>(option: Option<&str>, environment: Environment) -> Result<Self, Failure<V>> {
        let Environment { has_websocket, is_browser, has_headers } = environment;
        match option.unwrap_or("auto") {
            "auto" if has_websocket && is_browser && !has_headers => Ok(Self::Auto),
            "auto" | "http" => Ok(Self::Http),
            "websocket" if has_websocket => Ok(Self::Socket),
            "websocket" => Err(Failure::transport("there is no global WebSocket here; use the transport \"auto\"")),
            _ => Err(Failure::new(
                ErrorKind::Validation,
                "the option transport must be \"auto\", \"http\" or \"websocket\"",
            )),
        }
    }
}

/// What [`Client::new`](crate::Client::new) takes.
pub struct Settings {
    /// How calls travel.
    pub transport: Transport,
    /// The bearer token to start with.
    pub token: Option<String>,
    /// Random text that starts each key, so that no two clients make the same one.
    pub key_prefix: String,
    /// Gives a number from 0 up to 1, for the jitter of waits.
    pub random: fn() -> f64,
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAGE: Environment = Environment { has_websocket: true, is_browser: true, has_headers: false };

    fn choose(option: Option<&str>, environment: Environment) -> Result<Transport, ErrorKind> {
        Transport::choose::<()>(option, environment).map_err(|failure| failure.kind)
    }

    #[test]
    fn auto_uses_a_socket_only_in_a_browser_without_headers() {
        assert_eq!(choose(None, PAGE), Ok(Transport::Auto));
        assert_eq!(choose(None, Environment { is_browser: false, ..PAGE }), Ok(Transport::Http));
        assert_eq!(choose(Some("auto"), Environment { has_headers: true, ..PAGE }), Ok(Transport::Http));
        assert_eq!(choose(Some("auto"), Environment { has_websocket: false, ..PAGE }), Ok(Transport::Http));
    }

    #[test]
    fn transport_that_cannot_be_had_is_refused() {
        assert_eq!(choose(Some("websocket"), Environment { is_browser: false, ..PAGE }), Ok(Transport::Socket));
        assert_eq!(choose(Some("websocket"), Environment { has_websocket: false, ..PAGE }), Err(ErrorKind::Transport));
        assert_eq!(choose(Some("pigeon"), PAGE), Err(ErrorKind::Validation));
    }
}
