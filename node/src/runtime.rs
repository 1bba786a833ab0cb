//! The async runtime.

/// One thread is enough for a controller or a daemon, and keeps the order of events plain.
pub fn runtime() -> std::io::Result<tokio::runtime::Runtime> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()
}
