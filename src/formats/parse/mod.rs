//! What several formats' readers share.

pub mod cells;
pub mod columns;
pub mod json;
pub mod numbers;
pub mod rows;
pub mod table;

use crate::error::{Error, Result};
use crate::text::fit;

/// How deep JSON and XML may nest.
pub const DEEPEST: usize = 64;

/// Says on which line of the file an error lies.
pub trait OnLine<T> {
    fn on_line(self, line: usize) -> Result<T>;
}

impl<T> OnLine<T> for Result<T> {
    fn on_line(self, line: usize) -> Self {
        self.map_err(|error| fault(line, error.cause(), error.remedy()))
    }
}

pub fn fault(line: usize, cause: &str, remedy: &str) -> Error {
    Error::new(format!("line {line}: {cause}"), remedy)
}

pub fn too_deep(line: usize) -> Error {
    fault(line, &format!("it nests more than {DEEPEST} deep"), "Check that it is the right file")
}

/// The line, from 1, that holds the byte at `offset`.
pub fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// The start of a text, which is enough to tell its format by.
pub fn head(text: &str) -> &str {
    &text[..text.floor_char_boundary(1 << 16)]
}

/// A user's text in a message, where it must be short.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", fit(head(text.trim()), 40))
}
