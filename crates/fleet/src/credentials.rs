//! Making, saving and reading what a fleet authenticates with.

use std::io::{ErrorKind, Read, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use cofail_node::access::{Access, CERTIFIED_NAME};
use cofail_text as text;
use cofail_text::{BadInput, refuse};
use rcgen::{BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair};

/// Credentials take a few kilobytes. The limit is for a path that leads to something else, such as a device.
const MAX_FILE_BYTES: u64 = 1 << 20;
/// The bit of a file's mode that lets every user read it.
const WORLD_READABLE: u32 = 0o004;
/// In characters. A new token has twice as many.
const MIN_TOKEN_LENGTH: usize = 16;

/// A new authority and one identity that it has signed, as one PEM text. The authority's key is thrown away.
///
/// The certificates never expire and were always valid, so hosts need not agree on the date.
pub fn generate() -> Result<String> {
    let mut authority = CertificateParams::default();
    authority.distinguished_name.push(DnType::CommonName, format!("cofail fleet {:016x}", rand::random::<u64>()));
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    let authority_key = KeyPair::generate()?;
    let authority_certificate = authority.self_signed(&authority_key)?;

    let mut member = CertificateParams::new([CERTIFIED_NAME.to_owned()])?;
    member.distinguished_name.push(DnType::CommonName, CERTIFIED_NAME);
    member.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth, ExtendedKeyUsagePurpose::ClientAuth];
    let key = KeyPair::generate()?;
    let certificate = member.signed_by(&key, &Issuer::new(authority, authority_key))?;

    Ok(certificate.pem() + &authority_certificate.pem() + &key.serialize_pem())
}

/// Reads a certificate, its authority's and its key, in that order.
pub fn parse(pem: &str) -> Result<Access> {
    let blocks: Vec<String> = pem.split("-----BEGIN").skip(1).map(|block| format!("-----BEGIN{block}")).collect();
    let [certificate, authority, key] = blocks.try_into().ok().context("it must hold two certificates and a key")?;
    let access = Access::Tls { authority, certificate, key };
    access.check()?;
    Ok(access)
}

pub fn read(path: &Path) -> Result<Access> {
    let complaint = format!("cannot use {} as credentials (`cofail credentials` makes them)", path.display());
    read_pem(path).and_then(|pem| parse(&pem)).context(BadInput(complaint))
}

fn read_pem(path: &Path) -> Result<String> {
    let file = std::fs::File::open(path)?;
    if file.metadata()?.permissions().mode() & WORLD_READABLE != 0 {
        tracing::warn!("every user can read {}, and with it drive the fleet", path.display());
    }
    let mut bytes = Vec::new();
    file.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?;
    Ok(text::decode(&bytes))
}

/// Writes a file that only its owner can read. It appears whole, and never replaces another.
pub fn write_secret(path: &Path, secret: &str) -> std::io::Result<()> {
    let draft = path.with_extension(format!("{:x}.part", rand::random::<u32>()));
    let mut file = std::fs::OpenOptions::new().write(true).create_new(true).mode(0o600).open(&draft)?;

    // Unlike a rename, a link fails if the path exists.
    let written = file.write_all(secret.as_bytes()).and_then(|()| std::fs::hard_link(&draft, path));
    std::fs::remove_file(draft)?;
    written
}

pub fn new_token() -> String {
    format!("{:032x}", rand::random::<u128>())
}

/// The token that this user's own loopback daemons and controllers share. It is made on first use.
fn user_token() -> Result<Access> {
    let folder = config_home()?.join("cofail");
    let path = folder.join("token");
    let token =
        read_or_make_token(&folder, &path).with_context(|| format!("cannot use the token {}", path.display()))?;
    Ok(Access::Token(token))
}

fn config_home() -> Result<PathBuf> {
    match std::env::var_os("XDG_CONFIG_HOME").map(PathBuf::from) {
        Some(folder) if folder.is_absolute() => Ok(folder),
        _ => Ok(std::env::home_dir().context("no home directory")?.join(".config")),
    }
}

fn read_or_make_token(folder: &Path, path: &Path) -> Result<String> {
    if !path.exists() {
        std::fs::DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
        match write_secret(path, &new_token()) {
            // Another process got there first, and its token does as well.
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            written => written?,
        }
    }

    let token = std::fs::read_to_string(path)?.trim().to_owned();
    ensure!(token.len() >= MIN_TOKEN_LENGTH, "it is too short; delete it to get a new one");
    Ok(token)
}

/// How a daemon that someone starts by hand is protected, and how its callers prove themselves.
pub enum Protection {
    /// Mutual TLS, with this file.
    Credentials(PathBuf),
    Insecure,
    /// The user's own token, which is enough only on loopback.
    Token,
}

impl Protection {
    /// `remote` is an address in use that is not on loopback, if there is one.
    pub fn resolve(&self, remote: Option<&str>) -> Result<Access> {
        match (self, remote) {
            (Self::Credentials(path), _) => read(path),
            (Self::Insecure, _) => Ok(Access::Open),
            (Self::Token, None) => user_token(),
            (Self::Token, Some(address)) => refuse!(
                "{address} is not on loopback, so it needs --credentials FILE (`cofail credentials` makes one), or \
                 --insecure on a network where you trust everyone"
            ),
        }
    }
}
