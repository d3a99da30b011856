//! The library's one error type.

use std::path::Path;

/// Why there is no result. The message is written for the user, and may have several lines.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input or a request is wrong. The message names the file, the place, the value and what is allowed.
    #[error("{0}")]
    Input(String),
    /// The problem is shown to have no solution. The message gives the cause.
    #[error("{0}")]
    Infeasible(String),
    /// No valid result was found within the limits, though there may be one.
    #[error("{0}")]
    NoResult(String),
    /// Something outside the problem failed, such as writing a file.
    #[error("{0}")]
    System(String),
}

impl Error {
    pub(crate) fn writing(path: &Path, cause: &std::io::Error) -> Self {
        Self::System(format!("cannot write {}: {cause}", path.display()))
    }
}

pub(crate) type Result<T> = std::result::Result<T, Error>;
