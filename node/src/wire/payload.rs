//! The bytes that tasks carry. They follow from the tasks' ids, so they are made and checked without being stored.

use cofail_model::tasks::{TaskId, Tasks};

/// Every byte of a task is its id modulo this, the largest prime that fits in a byte.
const BYTE_MODULUS: TaskId = 251;

/// One task's bytes.
pub fn task_payload(task: TaskId, bytes: u64) -> Vec<u8> {
    vec![byte_of(task); bytes as usize]
}

fn byte_of(task: TaskId) -> u8 {
    (task % BYTE_MODULUS) as u8
}

/// The bytes of a batch that are still to come.
#[derive(Default)]
pub struct Payload {
    /// In reverse, so that the current range is the last. Its start is the current task.
    tasks: Tasks,
    task_bytes: u64,
    /// How many bytes of the current task have passed.
    offset: u64,
}

/// Equal bytes in a row.
struct Run {
    byte: u8,
    length: usize,
}

impl Payload {
    pub fn new(tasks: &Tasks, task_bytes: u64) -> Self {
        if task_bytes == 0 {
            return Self::default();
        }
        let tasks = tasks.iter().rev().filter(|range| !range.is_empty()).cloned().collect();
        Self { tasks, task_bytes, offset: 0 }
    }

    pub fn is_done(&self) -> bool {
        self.tasks.is_empty()
    }

    /// The next bytes, up to `most` of them.
    pub fn take(&mut self, most: usize) -> Vec<u8> {
        let mut bytes = Vec::new();
        while let Some(run) = self.next_run(most - bytes.len()) {
            bytes.resize(bytes.len() + run.length, run.byte);
        }
        bytes
    }

    /// Moves past `bytes`, and returns whether they were the right ones.
    pub fn check(&mut self, mut bytes: &[u8]) -> bool {
        // With no early exit, the compiler can compare many bytes at once.
        let mut wrong_bits = 0;
        while let Some(run) = self.next_run(bytes.len()) {
            let (received, rest) = bytes.split_at(run.length);
            for byte in received {
                wrong_bits |= byte ^ run.byte;
            }
            bytes = rest;
        }
        wrong_bits == 0 && bytes.is_empty()
    }

    /// Moves on by up to `most` bytes of the current task.
    fn next_run(&mut self, most: usize) -> Option<Run> {
        if most == 0 {
            return None;
        }
        let range = self.tasks.last_mut()?;
        let byte = byte_of(range.start);
        let length = (self.task_bytes - self.offset).min(most as u64);

        self.offset += length;
        if self.offset == self.task_bytes {
            self.offset = 0;
            range.start += 1;
            if range.start == range.end {
                self.tasks.pop();
            }
        }
        Some(Run { byte, length: length as usize })
    }
}
