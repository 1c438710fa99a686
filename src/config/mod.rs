//! The user's settings, themes, and what the terminal can do.

pub mod settings;
pub mod terminal;
pub mod themes;
