//! The one error type: which file, what went wrong, and what to do about it.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure in words for the user: the file, the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    path: Option<PathBuf>,
    cause: String,
    remedy: String,
}

impl Error {
    pub(crate) fn new(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { path: None, cause: cause.into(), remedy: remedy.into() }
    }

    /// `verb` completes "can't …".
    pub(crate) fn io(verb: &str, error: &io::Error) -> Self {
        use io::ErrorKind::*;
        let remedy = match error.kind() {
            NotFound | NotADirectory => "Check the path",
            PermissionDenied | ReadOnlyFilesystem => "Check its permissions",
            StorageFull | QuotaExceeded | FileTooLarge => "Free some disk space",
            UnexpectedEof => "It has changed on disk: open it again, in a review with :reload",
            AlreadyExists | IsADirectory => "Move what is in the way",
            _ => "Check the file and its disk",
        };
        let text = if error.kind() == UnexpectedEof { "it ends too soon".into() } else { error.to_string() };
        let cause = text.split(" (os error").next().unwrap_or_default().to_lowercase();
        Self::new(format!("can't {verb}: {cause}"), remedy)
    }

    /// Names the file, unless a more exact one is named already.
    pub(crate) fn at(mut self, path: &Path) -> Self {
        self.path.get_or_insert_with(|| path.to_owned());
        self
    }

    /// The file concerned, if there is one.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// What went wrong.
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// What the user can do about it.
    pub fn remedy(&self) -> &str {
        &self.remedy
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = &self.path {
            write!(f, "{}: ", path.display())?;
        }
        write!(f, "{}. {}.", self.cause, self.remedy)
    }
}

impl std::error::Error for Error {}

/// Turns an I/O failure into an [`Error`] that names its file.
pub(crate) trait IoContext<T> {
    fn context(self, verb: &str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn context(self, verb: &str, path: &Path) -> Result<T> {
        self.map_err(|error| Error::io(verb, &error).at(path))
    }
}
