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

impl ErrorKind {
    const ALL: [Self; 12] = [
        Self::Validation,
        Self::Application,
        Self::Unauthenticated,
        Self::Forbidden,
        Self::NotFound,
        Self::Conflict,
        Self::Limit,
        Self::Timeout,
        Self::Cancelled,
        Self::Transport,
        Self::Outdated,
        Self::Internal,
    ];

    /// The name on the wire and in `exception.kind`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Validation => "validation",
            Self::Application => "application",
            Self::Unauthenticated => "unauthenticated",
            Self::Forbidden => "forbidden",
            Self::NotFound => "not_found",
            Self::Conflict => "conflict",
            Self::Limit => "limit",
            Self::Timeout => "timeout",
            Self::Cancelled => "cancelled",
            Self::Transport => "transport",
            Self::Outdated => "outdated",
            Self::Internal => "internal",
        }
    }

    /// The JSON-RPC error code.
    pub fn code(self) -> i32 {
        match self {
            Self::Validation => -32602,
            Self::Application => -32000,
            Self::Unauthenticated => -32001,
            Self::Forbidden => -32003,
            Self::NotFound => -32004,
            Self::Conflict => -32005,
            Self::Limit => -32006,
            Self::Timeout => -32007,
            Self::Cancelled => -32008,
            Self::Transport => -32009,
            Self::Outdated => -32010,
            Self::Internal => -32603,
        }
    }

    /// The kind with this name.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_is_found_by_its_name() {
        for kind in ErrorKind::ALL {
            assert_eq!(ErrorKind::from_name(kind.name()), Some(kind));
        }
        assert_eq!(ErrorKind::from_name("NotFound"), None);
    }

    #[test]
    fn no_two_kinds_share_a_code() {
        let codes = std::collections::HashSet::from(ErrorKind::ALL.map(ErrorKind::code));
        assert_eq!(codes.len(), ErrorKind::ALL.len());
    }
}
