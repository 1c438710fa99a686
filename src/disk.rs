//! Writing a file so that it is never seen half written.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use tempfile::NamedTempFile;

/// What an unfinished file's name starts with.
pub const DRAFT_PREFIX: &str = ".auscult-draft-";

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A hidden file beside `path`, which is deleted unless it is persisted.
pub fn draft_beside(path: &Path) -> io::Result<NamedTempFile> {
    fs::create_dir_all(folder_of(path))?;
    // Created as any other file is, so that the umask and not the crate decides who can read it.
    let create = |draft: &Path| File::options().read(true).write(true).create_new(true).open(draft);
    tempfile::Builder::new().prefix(DRAFT_PREFIX).make_in(folder_of(path), create)
}

/// Writes, syncs and renames: after a crash `path` holds the old bytes or the new.
pub fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut draft = draft_beside(path)?;
    draft.as_file_mut().write_all(bytes)?;
    if let Ok(old) = fs::metadata(path) {
        // Not every file system has permissions.
        _ = draft.as_file().set_permissions(old.permissions());
    }
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    // Makes the rename itself durable, where a folder can be synced.
    _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Whether both paths lead to one existing file.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    matches!((a.canonicalize(), b.canonicalize()), (Ok(a), Ok(b)) if a == b)
}
