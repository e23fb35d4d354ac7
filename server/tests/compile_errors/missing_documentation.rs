use server_methods::{server_function, server_method, server_object};

#[server_method]
async fn ping() {}

#[server_function]
fn shout() {}

struct Counter;

#[server_object]
impl Counter {}

struct Timer;

/// Measures time.
#[server_object]
impl Timer {
    fn start(&self) {}
}

fn main() {}
