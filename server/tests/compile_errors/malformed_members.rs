use server_methods::{server_method, server_object};

struct Lamp;

/// A lamp.
#[server_object]
impl Lamp {
    /// Dims it.
    #[setter]
    fn set_level(&mut self, _level: i32) {}
}

struct Shelf;

/// A shelf.
#[server_object]
impl Shelf {
    /// A book.
    #[get_item]
    fn book(&self) {}
}

struct Mailer;

/// Sends mail.
#[server_object]
impl Mailer {
    /// Sends one.
    async fn send(&self) {}
}

/// Closes the till.
#[server_method(access = "Clerk")]
async fn close() {}

fn main() {}
