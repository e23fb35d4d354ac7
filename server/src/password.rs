//! Argon2id, with the library's default cost.

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use parking_lot::Mutex;

use crate::exception::{Exception, Result};

/// What a password reads as.
pub(crate) const MASK: &str = "****";

/// Each hash takes 19 MiB, so a flood of sign-ins must wait its turn.
static SLOTS: [Mutex<()>; 4] = [const { Mutex::new(()) }; 4];

fn in_slot<T>(work: impl FnOnce() -> T) -> T {
    let _slot = SLOTS.iter().find_map(Mutex::try_lock).unwrap_or_else(|| SLOTS[fastrand::usize(..SLOTS.len())].lock());
    work()
}

pub(crate) fn hash(password: &str) -> Result<String> {
    let hash = in_slot(|| Argon2::default().hash_password(password.as_bytes()));
    hash.map(|hash| hash.to_string()).map_err(|error| Exception::internal(format!("cannot hash a password: {error}")))
}

pub(crate) fn verify(password: &str, hash: &str) -> bool {
    let verify = |hash| in_slot(|| Argon2::default().verify_password(password.as_bytes(), &hash).is_ok());
    PasswordHash::new(hash).is_ok_and(verify)
}

pub(crate) fn is_hash(text: &str) -> bool {
    text.starts_with("$argon2") && PasswordHash::new(text).is_ok()
}
