use std::cell::RefCell;

use serde_json::Value as Json;

use crate::exception::Exception;
use crate::json::each_string;
use crate::password::MASK;

/// A shorter secret could be any word, so it is masked only where it stands alone.
const DISTINCTIVE_LENGTH: usize = 6;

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

    pub(crate) fn add_hash(&self, hash: &str) {
        self.add(hash);
        self.hashes.borrow_mut().push(hash.to_owned());
    }

    pub(crate) fn is_hash(&self, text: &str) -> bool {
        self.hashes.borrow().iter().any(|hash| hash == text)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.texts.borrow().is_empty()
    }

    pub(crate) fn mask(&self, text: &mut String) {
        for secret in self.texts.borrow().iter() {
            let stands_alone = |start: usize| {
                let neighbours = [text[..start].chars().next_back(), text[start + secret.len()..].chars().next()];
                !neighbours.into_iter().flatten().any(char::is_alphanumeric)
            };
            let starts = text.match_indices(secret).map(|(start, _)| start);
            let starts: Vec<_> =
                starts.filter(|&start| secret.len() >= DISTINCTIVE_LENGTH || stands_alone(start)).collect();
            for start in starts.into_iter().rev() {
                text.replace_range(start..start + secret.len(), MASK);
            }
        }
    }

    pub(crate) fn mask_exception(&self, mut exception: Exception) -> Exception {
        self.mask(&mut exception.0.message);
        exception.0.details.iter_mut().chain(&mut exception.0.issues).for_each(|value| self.mask_json(value));
        exception
    }

    pub(crate) fn mask_json(&self, value: &mut Json) {
        if !self.is_empty() {
            each_string(value, &|text| self.mask(text));
        }
    }
}
