//! Who may call a daemon.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;
use tonic::transport::{Certificate, ClientTlsConfig, Identity, Server, ServerTlsConfig};
use tonic::{Request, Status};

/// The name in every fleet's certificate. Trust comes from the fleet's own authority, not from host names.
pub const CERTIFIED_NAME: &str = "cofail";
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(60);

/// The same for a fleet's controller and all its daemons. It has no `Debug`, so that it cannot end up in a log.
#[derive(Clone, Default, Serialize, Deserialize)]
pub enum Access {
    #[default]
    Open,
    /// For loopback, where nobody can listen in but other users can connect.
    Token(String),
    /// Mutual TLS, in PEM.
    Tls { authority: String, certificate: String, key: String },
}

impl Access {
    /// A request that carries the token, if there is one.
    pub fn request<T>(&self, message: T) -> Request<T> {
        let mut request = Request::new(message);
        if let Self::Token(token) = self
            && let Ok(bearer) = format!("Bearer {token}").parse()
        {
            request.metadata_mut().insert("authorization", bearer);
        }
        request
    }

    /// Under TLS, the handshake has already turned strangers away.
    pub(crate) fn admit<T>(&self, request: &Request<T>) -> Result<(), Status> {
        let Self::Token(token) = self else { return Ok(()) };
        let shown = request.metadata().get("authorization").map(|value| value.as_bytes()).unwrap_or_default();
        let is_right: bool = shown.ct_eq(format!("Bearer {token}").as_bytes()).into();
        if !is_right {
            return Err(Status::unauthenticated("the caller does not have this daemon's token"));
        }
        Ok(())
    }

    /// The fleet's authority, and the identity that its members share.
    fn tls(&self) -> Option<(Certificate, Identity)> {
        let Self::Tls { authority, certificate, key } = self else { return None };
        Some((Certificate::from_pem(authority), Identity::from_pem(certificate, key)))
    }

    pub(crate) fn client_tls(&self) -> Option<ClientTlsConfig> {
        let (authority, identity) = self.tls()?;
        let config = ClientTlsConfig::new().ca_certificate(authority).identity(identity);
        Some(config.domain_name(CERTIFIED_NAME).timeout(HANDSHAKE_TIMEOUT))
    }

    pub(crate) fn server_tls(&self) -> Option<ServerTlsConfig> {
        let (authority, identity) = self.tls()?;
        Some(ServerTlsConfig::new().client_ca_root(authority).identity(identity).timeout(HANDSHAKE_TIMEOUT))
    }

    /// Whether the certificates and the key can be used at all.
    pub fn check(&self) -> anyhow::Result<()> {
        if let Some(tls) = self.server_tls() {
            Server::builder().tls_config(tls)?;
        }
        Ok(())
    }
}
