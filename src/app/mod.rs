//! The review's state, and how events change it. It knows nothing of the terminal, and does no I/O.

pub mod actions;
mod analyse;
pub mod command;
pub mod editor;
pub mod event;
pub mod guidance;
mod history;
pub mod keymap;
pub mod label;
pub mod lanes;
pub mod layout;
mod listen;
pub mod menu;
mod mouse;
mod navigate;
pub mod panes;
pub mod prompt;
pub mod queue;
pub mod state;
mod update;
