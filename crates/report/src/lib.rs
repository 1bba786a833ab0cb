//! Reports: self-contained HTML pages, and their figures as SVG.
//!
//! A new figure is a `plot::Plot`, or a drawing on a `canvas`, that `page::Page::figure` saves and frames. One that
//! every run has belongs in `run`. One about a workload's outcomes belongs in that workload's `figures`, which a
//! `simulation` frames too. A sweep plots each of a workload's measures that has a `trend`.

mod account;
mod answer;
pub mod bars;
pub mod canvas;
mod groups;
pub mod makespans;
mod map;
pub mod page;
pub mod plot;
pub mod run;
pub mod simulation;
pub mod strips;
pub mod system;

pub use account::Account;
pub use answer::Answer;
