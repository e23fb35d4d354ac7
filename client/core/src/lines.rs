//! Finds the messages of a stream over HTTP, which are lines, in chunks that may end anywhere.

/// The start of a line whose end has not arrived.
#[derive(Default)]
pub struct Lines {
    partial: Vec<u8>,
}

impl Lines {
    /// The lines that `chunk` completes. Empty ones only keep the connection alive, and are left out.
    pub fn complete(&mut self, chunk: &[u8]) -> Vec<Vec<u8>> {
        let mut lines = Vec::new();
        for &byte in chunk {
            if byte != b'\n' {
                self.partial.push(byte);
            } else if !self.partial.is_empty() {
                lines.push(std::mem::take(&mut self.partial));
            }
        }
        lines
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_the_same_wherever_the_chunks_end() {
        let body = "one\n\n€ two\nunfinished".as_bytes();
        for size in 1..=body.len() {
            let mut lines = Lines::default();
            let found: Vec<_> = body.chunks(size).flat_map(|chunk| lines.complete(chunk)).collect();
            assert_eq!(found, ["one".as_bytes(), "€ two".as_bytes()]);
        }
    }
}
