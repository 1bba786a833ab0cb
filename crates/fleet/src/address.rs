//! One host or address. An IPv6 address has colons of its own, so it goes in brackets when something follows it.

use std::net::{IpAddr, Ipv6Addr};

use anyhow::Result;
use cofail_text::refuse;

use super::DEFAULT_PORT;

/// The parts of `HOST`, `HOST:N`, `IPV6`, `[IPV6]` or `[IPV6]:N`, as they were written.
pub struct Parts<'a> {
    pub host: &'a str,
    pub after_colon: Option<&'a str>,
}

pub fn split(word: &str) -> Parts<'_> {
    if let Some(rest) = word.strip_prefix('[') {
        let parts = match rest.rsplit_once("]:") {
            Some((host, after_colon)) => Parts { host, after_colon: Some(after_colon) },
            None => Parts { host: rest.strip_suffix(']').unwrap_or_default(), after_colon: None },
        };
        // Other brackets hold a range.
        if parts.host.contains(':') {
            return parts;
        }
    }
    match word.split_once(':') {
        Some((host, after_colon)) if !after_colon.contains(':') => Parts { host, after_colon: Some(after_colon) },
        _ => Parts { host: word, after_colon: None },
    }
}

pub fn join(host: &str, port: u16) -> String {
    if host.contains(':') { format!("[{host}]:{port}") } else { format!("{host}:{port}") }
}

/// Whether `name` can be a host. Nothing can that a program could take for an option or a command. Nor can a number,
/// which a resolver would take for an address: `8` for 0.0.0.8.
pub fn is_host(name: &str) -> bool {
    if name.contains(':') {
        let (address, zone) = name.split_once('%').unwrap_or((name, "0"));
        return address.parse::<Ipv6Addr>().is_ok() && is_plain(zone);
    }
    let is_numeric = name.chars().all(|c| c.is_ascii_digit() || c == '.');
    let is_ipv4 = name.split('.').count() == 4 && name.split('.').all(|part| part.parse::<u8>().is_ok());
    is_plain(name) && (!is_numeric || is_ipv4)
}

pub fn is_plain(name: &str) -> bool {
    !name.is_empty() && !name.starts_with('-') && name.chars().all(|c| c.is_ascii_alphanumeric() || "-._@".contains(c))
}

/// `word` as `host:port`, with the default port if it has none.
pub fn with_port(word: &str) -> Result<String> {
    let Parts { host, after_colon } = split(word);
    match after_colon.map_or(Ok(DEFAULT_PORT), str::parse) {
        Ok(port) if is_host(host) => Ok(join(host, port)),
        _ => refuse!("`{word}` is not HOST, HOST:PORT or [IPV6]:PORT"),
    }
}

pub fn is_loopback(address: &str) -> bool {
    let host = split(address).host;
    host.parse::<IpAddr>().map_or(host == "localhost", |address| address.to_canonical().is_loopback())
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
