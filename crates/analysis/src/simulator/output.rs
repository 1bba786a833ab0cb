//! Takes what the nodes send and record, and keeps only what the trial needs.

use cofail_model::{NodeId, Party, Seconds};
use cofail_tasks::node::{Effects, Envelope, Message, Record, What};
use cofail_tasks::scheduler::Scheduler;

#[derive(Default)]
pub struct Output {
    /// Whose output this is at the moment.
    pub node: NodeId,
    /// Sent, and not yet in the event queue.
    pub batches: Vec<Envelope>,
    /// Acks change no outcome, as a notice repeats them. They only help to tell that a trial is over.
    pub keeps_acks: bool,
    /// Sent, and not yet handed over.
    pub ack: Option<Envelope>,
    /// It reads every record.
    pub scheduler: Option<Scheduler>,
    /// Every record, if they were asked for.
    pub journal: Option<Vec<(Party, Record)>>,
    pub served: u32,
    /// How many tasks the policy has sent.
    pub moved: u64,
    pub last_completion: Seconds,
    /// When a crash or the deadline last left tasks on a node.
    pub last_loss: Seconds,
}

impl Effects for Output {
    #[inline]
    fn send(&mut self, envelope: Envelope) {
        if matches!(envelope.message, Message::Batch { .. }) {
            self.batches.push(envelope);
        } else if self.keeps_acks {
            self.ack = Some(envelope);
        }
    }

    #[inline]
    fn record(&mut self, record: Record) {
        match record.what {
            What::Served => {
                self.served += record.count;
                self.last_completion = self.last_completion.max(record.until);
            }
            What::Sent => self.moved += u64::from(record.count),
            What::Holding => self.last_loss = record.time,
            _ => {}
        }
        if let Some(scheduler) = &mut self.scheduler {
            scheduler.handle_record(self.node, record);
        }
        if let Some(journal) = &mut self.journal {
            journal.push((Party::Node(self.node), record));
        }
    }
}
