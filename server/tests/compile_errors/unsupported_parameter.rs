use server_methods::{Rest, server_function, server_method};

/// Opens a file.
#[server_function]
fn open(_file: std::fs::File) {}

/// Hashes bytes.
#[server_method]
async fn hash(_bytes: &[u8]) {}

/// Joins words.
#[server_method]
async fn join(_words: Rest<String>, _separator: String) {}

/// Counts visits.
#[server_function]
fn visits(#[inject] _count: u32) {}

fn main() {}
