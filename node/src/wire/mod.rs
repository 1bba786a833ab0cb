//! The model's messages and records as protobuf, and back. What comes off the wire is checked here.
//!
//! A message is one frame, or a batch's first frame and then the rest of its payload. The frames of two messages never
//! interleave on a link, so messages come out in the order in which they went in. A batch comes out only once its last
//! byte is in, and intact. Any other sequence of frames is an error, which breaks the link.

mod frames;
mod message;
mod payload;
mod records;

pub use frames::write_recalled;
pub(crate) use frames::{Assembler, frames, read_issue, read_recalled};
pub(crate) use message::{LinkSender, PeerMessage, ShapedTransfer};
pub(crate) use payload::task_payload;
pub(crate) use records::write_record;
pub use records::{read_record, write_tasks};
