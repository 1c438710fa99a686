//! Writing what can be made again, such as an export, but never over what can't.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use crate::audio::Recording;
use crate::error::{Error, IoContext, Result};
use crate::{disk, store};

pub fn in_the_way(what: &str, path: &Path) -> Error {
    Error::new(format!("it is {what}, and is never written over"), "Choose another --out").at(path)
}

/// The file appears whole or not at all. It is not synced: that would take most of a large export's time.
pub fn write(path: &Path, text: &str) -> Result<()> {
    let real = path.canonicalize().unwrap_or_else(|_| path.into());
    match fs::metadata(path) {
        // A pipe or a device must be written to, not replaced.
        Ok(found) if !found.is_file() => return fs::write(path, text).context("write it", path),
        Ok(_) if store::read(path).is_ok() => return Err(in_the_way("an annotator's label file", path)),
        Ok(_) if Recording::open(path).is_ok() => return Err(in_the_way("a recording", path)),
        _ => {}
    }
    let replace = || {
        let mut draft = disk::draft_beside(&real)?;
        draft.as_file_mut().write_all(text.as_bytes())?;
        draft.persist(&real).map(drop).map_err(io::Error::from)
    };
    replace().context("write it", path)
}
