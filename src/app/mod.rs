//! The review's state, and how events change it. It knows nothing of the terminal, and does no I/O.

pub mod actions;
mod analyse;
pub mod command;
pub mod editor;
pub mod event;
pub mod filter;
pub mod guidance;
mod history;
pub mod keymap;
pub mod label;
pub mod lanes;
pub mod layout;
pub mod list;
mod listen;
pub mod menu;
mod mouse;
mod navigate;
pub mod others;
pub mod panes;
pub mod prompt;
pub mod queue;
mod recordings;
pub mod reshape;
pub mod state;
mod update;
