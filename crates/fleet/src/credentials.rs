//! Making, saving and reading what a fleet authenticates with.

use std::io::{ErrorKind, Read, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cofail_node::access::{Access, CERTIFIED_NAME};
use cofail_text as text;
use cofail_text::{BadInput, refuse};
use rcgen::{BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair};

/// A new authority and one identity that it has signed, as one PEM text. The authority's key is thrown away.
///
/// The certificates never expire and were always valid, so hosts need not agree on the date.
pub fn generate() -> Result<String> {
    let mut authority = CertificateParams::default();
    authority.distinguished_name.push(DnType::CommonName, format!("cofail fleet {:016x}", rand::random::<u64>()));
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    let (authority_key, key) = (KeyPair::generate()?, KeyPair::generate()?);
    let authority_certificate = authority.self_signed(&authority_key)?;
    let mut member = CertificateParams::new([CERTIFIED_NAME.to_owned()])?;
    member.distinguished_name.push(DnType::CommonName, CERTIFIED_NAME);
    member.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth, ExtendedKeyUsagePurpose::ClientAuth];
    let certificate = member.signed_by(&key, &Issuer::new(authority, authority_key))?;
    Ok(certificate.pem() + &authority_certificate.pem() + &key.serialize_pem())
}

/// Reads a certificate, its authority's and its key, in that order.
pub fn parse(pem: &str) -> Result<Access> {
    let blocks: Vec<String> = pem.split("-----BEGIN").skip(1).map(|block| format!("-----BEGIN{block}")).collect();
    let [certificate, authority, key] = blocks.try_into().ok().context("it must hold two certificates and a key")?;
    let access = Access::Tls { authority, certificate, key };
    access.check().map(|()| access)
}

pub fn read(path: &Path) -> Result<Access> {
    let load = || {
        let (file, mut bytes) = (std::fs::File::open(path)?, Vec::new());
        if file.metadata()?.permissions().mode() & 0o004 != 0 {
            tracing::warn!("every user can read {}, and with it drive the fleet", path.display());
        }
        file.take(1 << 20).read_to_end(&mut bytes)?;
        parse(&text::decode(&bytes))
    };
    load().context(BadInput(format!("cannot use {} as credentials (`cofail credentials` makes them)", path.display())))
}

/// Writes a file that only its owner can read. It appears whole, and never replaces another.
pub fn write_secret(path: &Path, secret: &str) -> std::io::Result<()> {
    let draft = path.with_extension(format!("{:x}.part", rand::random::<u32>()));
    let mut file = std::fs::OpenOptions::new().write(true).create_new(true).mode(0o600).open(&draft)?;
    let written = file.write_all(secret.as_bytes()).and_then(|()| std::fs::hard_link(&draft, path));
    std::fs::remove_file(draft).and(written)
}

pub fn new_token() -> String {
    format!("{:032x}", rand::random::<u128>())
}

/// The token that this user's own loopback daemons and controllers share. It is made on first use.
fn user_token() -> Result<Access> {
    let configured = std::env::var_os("XDG_CONFIG_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let folder = configured.or_else(|| Some(std::env::home_dir()?.join(".config"))).context("no home directory")?;
    let path = folder.join("cofail/token");
    let load = || {
        if !path.exists() {
            std::fs::DirBuilder::new().recursive(true).mode(0o700).create(folder.join("cofail"))?;
            let made = write_secret(&path, &new_token());
            made.or_else(|error| if error.kind() == ErrorKind::AlreadyExists { Ok(()) } else { Err(error) })?;
        }
        let token = std::fs::read_to_string(&path)?.trim().to_owned();
        anyhow::ensure!(token.len() >= 16, "it is too short; delete it to get a new one");
        Ok(Access::Token(token))
    };
    load().with_context(|| format!("cannot use the token {}", path.display()))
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
