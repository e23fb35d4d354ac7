//! The suites, and what each needs.

use crate::shell::Result;
use crate::tools;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Suite {
    Rust,
    Engine,
    /// The engine's tests again, on the other store.
    Postgres,
    Client,
    Console,
    Demo,
    Operations,
    Manual,
    Packaging,
}

impl Suite {
    /// In the order in which they start. The longest files come first, so that none is left to run on its own.
    pub(super) const ALL: [Self; 9] = [
        Self::Packaging,
        Self::Client,
        Self::Operations,
        Self::Console,
        Self::Demo,
        Self::Manual,
        Self::Postgres,
        Self::Engine,
        Self::Rust,
    ];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Rust => "rust",
            Self::Engine => "engine",
            Self::Postgres => "postgres",
            Self::Client => "client",
            Self::Console => "console",
            Self::Demo => "demo",
            Self::Operations => "operations",
            Self::Manual => "manual",
            Self::Packaging => "packaging",
        }
    }

    pub(super) fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|suite| suite.name() == name)
    }

    pub(super) fn names() -> String {
        Self::ALL.map(Self::name).join(" ")
    }

    /// The folder of its `*.test.mjs` files.
    pub(super) fn folder(self) -> Option<String> {
        match self {
            Self::Rust => None,
            Self::Postgres => Self::Engine.folder(),
            _ => Some(format!("tests/{}", self.name())),
        }
    }

    pub(super) fn needs_cluster(self) -> bool {
        matches!(self, Self::Postgres | Self::Operations)
    }

    pub(super) fn install_tools(self) -> Result {
        match self {
            Self::Rust | Self::Engine | Self::Postgres => Ok(()),
            Self::Console | Self::Demo | Self::Packaging => tools::chromium(),
            Self::Operations => tools::operations(),
            Self::Client => {
                tools::chromium()?;
                tools::firefox()
            }
            Self::Manual => {
                tools::chromium()?;
                tools::curl()
            }
        }
    }
}
