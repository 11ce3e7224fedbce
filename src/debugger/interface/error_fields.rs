//! A reply's error in JSON: `error` as a person reads it, `error_kind`, and `error_details` with its parts.

use crate::source::{Diagnostic, ErrorKind};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Serialize)]
struct Written<'d> {
    error: String,
    error_kind: ErrorKind,
    error_details: &'d Diagnostic,
}

#[derive(Deserialize)]
struct Read {
    error_details: Option<Diagnostic>,
}

pub fn serialize<S: Serializer>(
    error: &Option<Diagnostic>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let written = error.as_ref().map(|error| Written {
        error: error.untitled(),
        error_kind: error.kind(),
        error_details: error,
    });
    written.serialize(serializer)
}

pub fn deserialize<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Diagnostic>, D::Error> {
    Ok(Read::deserialize(deserializer)?.error_details)
}
