//! The error that ends a run with status 2.

/// A mistake in the command rather than in the data.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct UsageError(pub String);
