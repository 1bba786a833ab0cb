//! What small logs mean. Their times are days, so that the right answers can be seen at a glance.

mod columns;
mod events;
mod slurm;
mod support;
mod watch;
