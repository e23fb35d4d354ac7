use std::cell::RefCell;

use serde_json::Value as Json;

use crate::exception::Exception;
use crate::json::each_string;
use crate::password::MASK;

/// A shorter secret could be any word, so it is masked only where it stands alone.
const DISTINCTIVE_IN_LOGS: usize = 6;
/// Stored data must not be changed on a guess, and a password is often its user's name.
const DISTINCTIVE_IN_DATA: usize = 16;

/// The passwords that a call has handled, so that they can be kept out of logs, errors and other documents.
#[derive(Default)]
pub(crate) struct Secrets {
    texts: RefCell<Vec<String>>,
    /// The hashes that this call made or read. Only these are known not to need hashing.
    hashes: RefCell<Vec<String>>,
}

impl Secrets {
    pub(crate) fn add(&self, secret: &str) {
        let mut texts = self.texts.borrow_mut();
        let quoted = Json::from(secret).to_string();
        for form in [secret, &quoted[1..quoted.len() - 1]] {
            if !form.is_empty() && form != MASK && !texts.iter().any(|known| known == form) {
                texts.push(form.to_owned());
            }
        }
    }

    pub(crate) fn note_hash(&self, hash: &str) {
        self.hashes.borrow_mut().push(hash.to_owned());
    }

    /// The hash of a password is a secret too. That of anything else is the script's to store.
    pub(crate) fn note_hash_of(&self, clear: &str, hash: &str) {
        self.note_hash(hash);
        if self.texts.borrow().iter().any(|secret| secret == clear) {
            self.add(hash);
        }
    }

    pub(crate) fn is_hash(&self, text: &str) -> bool {
        self.hashes.borrow().iter().any(|hash| hash == text)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.texts.borrow().is_empty()
    }

    /// For a log or a message, where masking too much does no harm.
    pub(crate) fn mask(&self, text: &mut String) {
        self.mask_from(DISTINCTIVE_IN_LOGS, text);
    }

    fn mask_from(&self, distinctive_length: usize, text: &mut String) {
        for secret in self.texts.borrow().iter() {
            let is_secret = |&start: &usize| {
                let (before, after) = (text[..start].chars().rev(), text[start + secret.len()..].chars());
                secret.len() >= distinctive_length || !(continues_word(before) || continues_word(after))
            };
            let (mut masked, mut copied) = (String::new(), 0);
            for start in text.match_indices(secret).map(|(start, _)| start).filter(is_secret) {
                masked.extend([&text[copied..start], MASK]);
                copied = start + secret.len();
            }
            if copied > 0 {
                *text = masked + &text[copied..];
            }
        }
    }

    pub(crate) fn mask_exception(&self, mut exception: Exception) -> Exception {
        self.mask(&mut exception.0.message);
        exception
            .0
            .details
            .iter_mut()
            .chain(&mut exception.0.issues)
            .for_each(|value| each_string(value, &|text| self.mask(text)));
        exception
    }

    pub(crate) fn mask_json(&self, value: &mut Json) {
        if !self.is_empty() {
            each_string(value, &|text| self.mask_from(DISTINCTIVE_IN_DATA, text));
        }
    }
}

/// Whether these neighbours make it part of a longer word, address or path.
fn continues_word(mut neighbours: impl Iterator<Item = char>) -> bool {
    match neighbours.next() {
        Some('_' | '@' | '.' | '/' | '-') => neighbours.next().is_some_and(char::is_alphanumeric),
        neighbour => neighbour.is_some_and(char::is_alphanumeric),
    }
}
