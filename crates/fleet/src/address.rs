//! One host or address. An IPv6 address has colons of its own, so it goes in brackets when something follows it.

use std::net::{IpAddr, Ipv6Addr};

use anyhow::Result;
use cofail_text::refuse;

/// Where a daemon listens unless it is told otherwise.
pub const DEFAULT_PORT: u16 = 7070;

/// The parts of `HOST`, `HOST:N`, `IPV6`, `[IPV6]` or `[IPV6]:N`, as they were written.
pub struct Parts<'a> {
    pub host: &'a str,
    pub after_colon: Option<&'a str>,
}

pub fn split(word: &str) -> Parts<'_> {
    if let Some(parts) = split_bracketed_ipv6(word) {
        return parts;
    }
    match word.split_once(':') {
        Some((host, after_colon)) if !after_colon.contains(':') => Parts { host, after_colon: Some(after_colon) },
        _ => Parts { host: word, after_colon: None },
    }
}

fn split_bracketed_ipv6(word: &str) -> Option<Parts<'_>> {
    let rest = word.strip_prefix('[')?;
    let parts = match rest.rsplit_once("]:") {
        Some((host, after_colon)) => Parts { host, after_colon: Some(after_colon) },
        None => Parts { host: rest.strip_suffix(']')?, after_colon: None },
    };
    // Brackets with no colon in them hold a range.
    parts.host.contains(':').then_some(parts)
}

pub fn join(host: &str, port: u16) -> String {
    if host.contains(':') { format!("[{host}]:{port}") } else { format!("{host}:{port}") }
}

/// Whether `name` can be a host. Nothing can that a program could take for an option or a command. Nor can a number,
/// which a resolver would take for an address: `8` for 0.0.0.8.
pub fn is_host(name: &str) -> bool {
    if name.contains(':') {
        return is_ipv6(name);
    }
    if name.chars().all(|c| c.is_ascii_digit() || c == '.') {
        return is_ipv4(name);
    }
    is_plain(name)
}

/// Unlike `Ipv4Addr`'s parser, this takes leading zeros.
fn is_ipv4(name: &str) -> bool {
    name.split('.').count() == 4 && name.split('.').all(|part| part.parse::<u8>().is_ok())
}

fn is_ipv6(name: &str) -> bool {
    match name.split_once('%') {
        Some((address, zone)) => address.parse::<Ipv6Addr>().is_ok() && is_plain(zone),
        None => name.parse::<Ipv6Addr>().is_ok(),
    }
}

/// Whether `name` is neither an option nor anything that a shell would expand.
pub fn is_plain(name: &str) -> bool {
    !name.is_empty() && !name.starts_with('-') && name.chars().all(|c| c.is_ascii_alphanumeric() || "-._@".contains(c))
}

/// `word` as `host:port`, with the default port if it has none.
pub fn with_port(word: &str) -> Result<String> {
    let Parts { host, after_colon } = split(word);
    let port = match after_colon {
        Some(port) => port.parse(),
        None => Ok(DEFAULT_PORT),
    };
    match port {
        Ok(port) if is_host(host) => Ok(join(host, port)),
        _ => refuse!("`{word}` is not HOST, HOST:PORT or [IPV6]:PORT"),
    }
}

pub fn is_loopback(address: &str) -> bool {
    let host = split(address).host;
    match host.parse::<IpAddr>() {
        Ok(address) => address.to_canonical().is_loopback(),
        Err(_) => host == "localhost",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_address_gets_a_port() {
        for (word, address) in [
            ("a", "a:7070"),
            ("a:1", "a:1"),
            ("::1", "[::1]:7070"),
            ("[::1]", "[::1]:7070"),
            ("[fe80::1%eth0]:1", "[fe80::1%eth0]:1"),
        ] {
            assert_eq!(with_port(word).unwrap(), address);
        }
        for bad in ["", "7070", ":7070", "a:", "a:b", "a:65536", "a:1:2", "[::1", "[::1]1", "[a]:1", "[::1]:"] {
            assert!(with_port(bad).is_err(), "{bad}");
        }
    }
}
