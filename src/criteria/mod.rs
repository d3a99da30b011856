//! What makes one plan better than another.

pub(crate) mod power_balance;
