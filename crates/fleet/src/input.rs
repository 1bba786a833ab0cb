//! Standard input, whose closing tells a supervisor or a worker to end.

use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

/// The lines of standard input. A thread of its own reads them, because a blocked read would hold up tokio's shutdown.
pub fn input_lines() -> UnboundedReceiver<String> {
    let (sender, lines) = unbounded_channel();
    std::thread::spawn(move || {
        for line in std::io::stdin().lines().map_while(Result::ok) {
            if sender.send(line).is_err() {
                break;
            }
        }
    });
    lines
}
