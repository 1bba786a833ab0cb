//! How a node works through its queue: one task at a time, each starting when the last one was due.

use cofail_model::clock::Clock;
use cofail_model::draws::Stream;
use cofail_model::law::Law;
use cofail_model::{Seconds, no_later};

/// Later than any task that ends, and still finite with the allowance for ties.
const END_OF_TIME: Seconds = f64::MAX / 2.0;

#[derive(Debug)]
pub struct Service {
    durations: Durations,
    /// When the task at the head of the queue started, or can start.
    free_at: Clock,
    state: State,
}

#[derive(Debug)]
enum Durations {
    Drawn(Stream),
    /// Tasks are run, and last until the driver says that they are done.
    Real,
}

#[derive(Clone, Copy, Debug)]
enum State {
    /// No task has started since `free_at`.
    Free,
    BusyUntil(Clock),
    RunningRealTask,
}

impl Service {
    pub fn new(rng: Stream, start: Seconds) -> Self {
        Self { durations: Durations::Drawn(rng), free_at: Clock::at(start), state: State::Free }
    }

    pub fn with_real_tasks(self) -> Self {
        Self { durations: Durations::Real, ..self }
    }

    /// Drops the task in service, and goes on from `start` with other draws.
    pub fn restart(&mut self, rng: Stream, start: Seconds) {
        if let Durations::Drawn(stream) = &mut self.durations {
            *stream = rng;
        }
        self.free_at = Clock::at(start);
        self.state = State::Free;
    }

    #[inline]
    pub fn free_at(&self) -> Seconds {
        self.free_at.time
    }

    #[inline]
    pub fn is_busy(&self) -> bool {
        !matches!(self.state, State::Free)
    }

    pub fn is_running_real_task(&self) -> bool {
        matches!(self.state, State::RunningRealTask)
    }

    /// When the next task starts or ends, if there is one.
    pub fn next_change(&self) -> Seconds {
        match self.state {
            State::Free => self.free_at.time,
            State::BusyUntil(end) => end.time,
            State::RunningRealTask => f64::INFINITY,
        }
    }

    pub fn end_task_at(&mut self, now: Seconds) {
        if self.is_busy() {
            self.state = State::BusyUntil(Clock::at(now));
        }
    }

    /// The queue has been empty until `now`, so nothing can start earlier.
    #[inline]
    pub fn idle_until(&mut self, now: Seconds) {
        if self.free_at.time < now {
            self.free_at = Clock::at(now);
        }
    }

    /// Serves up to `most` tasks back to back, and returns how many ended by `now`. None starts at `now` itself.
    pub fn serve(&mut self, law: &Law, most: u32, now: Seconds) -> u32 {
        let mut served = 0;
        match self.state {
            State::Free => {}
            State::BusyUntil(end) if no_later(end.time, now) && end.time.is_finite() => {
                self.free_at = end;
                self.state = State::Free;
                served = 1;
            }
            State::BusyUntil(_) | State::RunningRealTask => return 0,
        }
        if served == most || no_later(now, self.free_at.time) {
            return served;
        }
        let Durations::Drawn(rng) = &mut self.durations else {
            self.state = State::RunningRealTask;
            return served;
        };

        // The loop below is most of a simulation. It works on locals, which stay in registers.
        let mut free_at = self.free_at;
        let mut state = State::Free;
        // Without a deadline `now` can be infinite, and a task that never ends must not count as served even then.
        let limit = now.min(END_OF_TIME);
        // Only a law of listed values can make times tie, so the others need not pay for an exact sum.
        let can_tie = law.is_discrete();
        law.sample_while(rng, |duration| {
            let end = if can_tie { free_at.after(duration) } else { Clock::at(free_at.time + duration) };
            if !no_later(end.time, limit) {
                state = State::BusyUntil(end);
                return false;
            }
            free_at = end;
            served += 1;
            served < most && !no_later(now, free_at.time)
        });
        self.free_at = free_at;
        self.state = state;
        served
    }
}
