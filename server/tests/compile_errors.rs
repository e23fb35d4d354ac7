//! What the macros say about a mistake. `TRYBUILD=overwrite` renews the snapshots.

#[test]
fn each_mistake_is_a_compile_error_that_says_what_to_write() {
    trybuild::TestCases::new().compile_fail("tests/compile_errors/*.rs");
}
