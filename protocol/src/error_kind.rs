/// Why a call failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The arguments, or a document, break a rule.
    Validation,
    /// The site's own code refused the call.
    Application,
    /// The caller must sign in.
    Unauthenticated,
    /// The caller may not do this.
    Forbidden,
    /// There is no such method or document.
    NotFound,
    /// The call contradicts what is stored.
    Conflict,
    /// A size, rate or memory limit was passed.
    Limit,
    /// The call ran out of time.
    Timeout,
    /// The caller gave up.
    Cancelled,
    /// No answer arrived.
    Transport,
    /// The method has changed since the page loaded.
    Outdated,
    /// A fault on the server. Only the log has the cause.
    Internal,
}

const TABLE: [(ErrorKind, &str, i32); 12] = [
    (ErrorKind::Validation, "validation", -32602),
    (ErrorKind::Application, "application", -32000),
    (ErrorKind::Unauthenticated, "unauthenticated", -32001),
    (ErrorKind::Forbidden, "forbidden", -32003),
    (ErrorKind::NotFound, "not_found", -32004),
    (ErrorKind::Conflict, "conflict", -32005),
    (ErrorKind::Limit, "limit", -32006),
    (ErrorKind::Timeout, "timeout", -32007),
    (ErrorKind::Cancelled, "cancelled", -32008),
    (ErrorKind::Transport, "transport", -32009),
    (ErrorKind::Outdated, "outdated", -32010),
    (ErrorKind::Internal, "internal", -32603),
];

impl ErrorKind {
    /// The name on the wire and in `exception.kind`.
    pub fn name(self) -> &'static str {
        TABLE[self as usize].1
    }

    /// The JSON-RPC error code.
    pub fn code(self) -> i32 {
        TABLE[self as usize].2
    }

    /// The kind with this name.
    pub fn from_name(name: &str) -> Option<Self> {
        TABLE.iter().find(|row| row.1 == name).map(|row| row.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_finds_its_own_row() {
        for (kind, name, code) in TABLE {
            assert_eq!((kind.name(), kind.code(), ErrorKind::from_name(name)), (name, code, Some(kind)));
        }
    }
}
