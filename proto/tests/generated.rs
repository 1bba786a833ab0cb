//! Keeps `generated/` in step with the `.proto` files.
//!
//! That folder is committed because compiling the generator would be a tenth of every cold build.

use std::error::Error;
use std::fs;
use std::path::Path;

use prost::Message;

const PROTOCOL_FILES: [&str; 4] =
    ["cofail/v1/control.proto", "cofail/v1/gang.proto", "cofail/v1/peer.proto", "cofail/v1/policy.proto"];

/// Writes the Rust code and the descriptors. The compiler is protox, so that no protoc is needed.
fn generate(into: &Path) -> Result<(), Box<dyn Error>> {
    let descriptors = protox::compile(PROTOCOL_FILES, ["."])?;
    fs::write(into.join("descriptors.bin"), descriptors.encode_to_vec())?;
    tonic_prost_build::configure().out_dir(into).codec_path("crate::codec::SmallCodec").compile_fds(descriptors)?;
    Ok(())
}

#[test]
fn the_generated_files_match_the_protocol() -> Result<(), Box<dyn Error>> {
    let fresh = tempfile::tempdir()?;
    generate(fresh.path())?;

    let mut rewritten = Vec::new();
    for entry in fs::read_dir(fresh.path())? {
        let entry = entry?;
        let wanted = fs::read(entry.path())?;
        let committed = Path::new("generated").join(entry.file_name());
        if fs::read(&committed).ok().as_ref() != Some(&wanted) {
            fs::write(&committed, wanted)?;
            rewritten.push(committed);
        }
    }
    assert!(rewritten.is_empty(), "{rewritten:?} were out of date, and are now rewritten: commit them");
    Ok(())
}
