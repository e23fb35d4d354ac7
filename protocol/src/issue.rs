//! What the validator reports, and where.

use std::fmt;

/// One way in which a value breaks its type.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Issue {
    /// Where, such as `order.items[2].price`.
    pub path: String,
    /// What should be there.
    pub expected: String,
    /// What is there. Never the text of a string, which may be a secret.
    pub got: String,
    /// All three as a sentence.
    pub message: String,
}

impl Issue {
    /// An issue with the usual message.
    pub fn new(path: &str, expected: &str, got: &str) -> Self {
        let message = about(path, format!("expected {expected}, got {got}"));
        Self { path: path.to_owned(), expected: expected.to_owned(), got: got.to_owned(), message }
    }
}

/// The message of an exception about `subject` that has these issues.
pub fn summarize(subject: &str, issues: &[Issue]) -> String {
    let messages: Vec<&str> = issues.iter().map(|issue| issue.message.as_str()).collect();
    about(subject, messages.join("; "))
}

fn about(subject: &str, message: String) -> String {
    if subject.is_empty() { message } else { format!("{subject}: {message}") }
}

/// The way from a root to a value. It lives on the stack and is spelt out only for an issue.
#[derive(Clone, Copy)]
pub(crate) enum Path<'a> {
    Root(&'a str),
    Key(&'a Path<'a>, &'a str),
    Index(&'a Path<'a>, usize),
}

impl fmt::Display for Path<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Root(name) => formatter.write_str(name),
            Self::Key(Self::Root(""), key) => formatter.write_str(key),
            Self::Key(parent, key) => write!(formatter, "{parent}.{key}"),
            Self::Index(parent, index) => write!(formatter, "{parent}[{index}]"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_reads_as_javascript() {
        let items = Path::Key(&Path::Root("order"), "items");
        assert_eq!(Path::Key(&Path::Index(&items, 2), "price").to_string(), "order.items[2].price");
    }

    #[test]
    fn a_nameless_root_leaves_no_leading_dot() {
        assert_eq!(Path::Key(&Path::Root(""), "price").to_string(), "price");
    }

    #[test]
    fn a_summary_names_its_subject_once_and_every_issue() {
        let issues = [Issue::new("a", "int", "string"), Issue::new("", "bool", "null")];
        assert_eq!(summarize("add", &issues), "add: a: expected int, got string; expected bool, got null");
        assert_eq!(summarize("", &issues[1..]), "expected bool, got null");
    }
}
