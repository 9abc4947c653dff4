//! The only code that removes or replaces files. A test keeps it so.

pub mod backup;
pub mod ledger;
pub mod store;
