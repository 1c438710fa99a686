//! Reading TOML that people write, with errors that name the file and the line.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use crate::disk;
use crate::error::{Error, Result};

const LARGEST: u64 = 1 << 20;

pub struct TomlFile {
    path: PathBuf,
    text: String,
}

impl TomlFile {
    pub fn built_in(name: &str, text: &str) -> Self {
        Self { path: name.into(), text: text.into() }
    }

    /// `None` if there is no such file.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        if fs::symlink_metadata(path).is_err() {
            return Ok(None);
        }
        Ok(Some(Self { path: path.to_owned(), text: disk::read_text(path, LARGEST)? }))
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        toml::from_str(&self.text).map_err(|error| {
            let message =
                error.message().trim().replace('`', "\"").replace("unknown variant", "unknown value");
            let (cause, remedy) = match message.split_once(", expected ") {
                Some((cause, valid)) => {
                    (cause.replace("unknown field", "unknown setting"), format!("Use {valid}"))
                }
                None => (message, "Mend that line".into()),
            };
            self.error(error.span().unwrap_or_default(), &cause, &remedy)
        })
    }

    /// An error about the text at those bytes.
    pub fn error(&self, at: Range<usize>, cause: &str, remedy: &str) -> Error {
        let line = 1 + self.text.bytes().take(at.start).filter(|&byte| byte == b'\n').count();
        Error::new(format!("line {line}: {cause}"), remedy).at(&self.path)
    }

    /// Places an error about a value at that value's line.
    pub fn check<T, U>(&self, value: &toml::Spanned<T>, check: impl FnOnce(&T) -> Result<U>) -> Result<U> {
        check(value.get_ref()).map_err(|error| match error.path() {
            Some(_) => error,
            None => self.error(value.span(), error.cause(), error.remedy()),
        })
    }
}
