//! Prepares and starts the benchmarks, which are in `tests/bench`.

use crate::shell::{Result, Run, command};
use crate::{programs, tools};

pub(crate) fn run(arguments: &[String]) -> Result {
    tools::load_generators()?;
    tools::chromium()?;
    tools::postgres()?;
    let programs = programs::for_release("--bins")?;
    tools::node_modules("tests")?;
    tools::node_modules("tests/bench")?;
    command("node tests/bench/run.mjs").args(arguments).env("SERVER_METHODS_TEST_BIN", programs).run()
}
