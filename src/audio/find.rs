//! Finds the recordings that the command line names.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use crate::error::{Error, IoContext};

const EXTENSIONS: &[&str] =
    &["wav", "wave", "rf64", "bwf", "flac", "mp3", "ogg", "oga", "m4a", "aif", "aiff", "aifc"];

#[derive(Default)]
pub struct Found {
    pub files: Vec<PathBuf>,
    pub problems: Vec<Error>,
}

/// Files stay in the order given, and each folder's recordings come in natural order.
pub fn recordings(paths: &[PathBuf]) -> Found {
    let mut found = Found::default();
    for path in paths {
        match fs::metadata(path).context("open it", path) {
            Ok(metadata) if metadata.is_dir() => search(path, &mut found),
            Ok(_) => found.files.push(path.clone()),
            Err(error) => found.problems.push(error),
        }
    }
    if paths.len() > 1 {
        let mut seen = HashSet::new();
        found.files.retain(|file| seen.insert(std::path::absolute(file).unwrap_or_else(|_| file.clone())));
    }
    found
}

fn has_audio_name(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// macOS leaves a `._name.wav` beside each file that it copies, and hidden folders hold tools' own copies.
fn is_passed_over(entry: &DirEntry) -> bool {
    let name = entry.file_name().as_encoded_bytes();
    let is_private_folder =
        entry.file_type().is_dir() && (name.starts_with(b".") || name == b"auscult-labels");
    entry.depth() > 0 && (name.starts_with(b"._") || is_private_folder)
}

fn natural_order(a: &DirEntry, b: &DirEntry) -> Ordering {
    let (a, b) = (a.file_name(), b.file_name());
    natord::compare_ignore_case(&a.to_string_lossy(), &b.to_string_lossy()).then_with(|| a.cmp(b))
}

fn search(folder: &Path, found: &mut Found) {
    let before = (found.files.len(), found.problems.len());
    let walk = WalkDir::new(folder).follow_links(true).sort_by(natural_order);
    for entry in walk.into_iter().filter_entry(|entry| !is_passed_over(entry)) {
        match entry {
            Ok(entry) if !entry.file_type().is_dir() && has_audio_name(entry.path()) => {
                found.files.push(entry.into_path())
            }
            Ok(_) => {}
            // A link back up the tree has no I/O error, and a dead link matters only if it was to a recording.
            Err(error) => {
                let path = error.path().unwrap_or(folder);
                if let Some(cause) = error.io_error().filter(|_| has_audio_name(path) || path.is_dir()) {
                    found.problems.push(Error::io("open it", cause).at(path));
                }
            }
        }
    }
    if before == (found.files.len(), found.problems.len()) {
        let remedy = "Name a folder that holds WAV, FLAC, MP3, Ogg, M4A or AIFF files, or try `auscult demo`";
        found.problems.push(Error::new("there are no recordings in this folder", remedy).at(folder));
    }
}
