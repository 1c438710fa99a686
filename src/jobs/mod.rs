//! Background work: opening recordings, computing pictures and exporting them.

pub mod ahead;
pub mod open;
pub mod order;
pub mod slot;
pub mod survey;
