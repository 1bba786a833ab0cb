//! The code generated from `cofail/v1/*.proto`.

mod codec;

tonic::include_proto!("cofail.v1");

/// Raised only by a change that an older daemon or controller would misread.
pub const PROTOCOL: u32 = 1;

/// For gRPC reflection.
pub const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");
