use server_methods::{ServerType, server_method, server_object};

/// Returns its argument.
#[server_method]
async fn echo<T>(value: T) -> T {
    value
}

/// Greets.
#[server_method]
async fn greet(_name: impl ToString) {}

struct Holder<T>(T);

/// Holds a value.
#[server_object]
impl<T> Holder<T> {}

#[derive(ServerType)]
struct Pair<T> {
    first: T,
}

fn main() {}
