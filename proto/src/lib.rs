//! The code generated from `cofail/v1/*.proto`.
//!
//! After an edit to those files, `cargo test --release --test generated` writes it again.

mod codec;

include!("../generated/cofail.v1.rs");

/// Raised only by a change that an older daemon or controller would misread.
pub const PROTOCOL: u32 = 1;

/// For gRPC reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!("../generated/descriptors.bin");
