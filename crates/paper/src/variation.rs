//! How the paper's cases differ from the built-in scenarios.

use cofail_edit::{Allocation, Edit, Setting};
use cofail_model::Seconds;
use cofail_model::scenario::{Failures, Kind, Undelivered};

/// One change to a built-in scenario.
#[derive(Clone, Copy)]
pub enum Variation {
    Start(Start),
    /// The risk group that is struck, counted from 0.
    Event(usize),
    Policy(Kind),
    Failures(Failures),
    Undelivered(Undelivered),
    Fraction(f64),
    At(Seconds),
}

/// Where the tasks start.
#[derive(Clone, Copy)]
pub enum Start {
    Uniform,
    OnFastNodes,
    OnStandardNodes,
    BySpeed,
}

/// A policy under a kind of failures, with its name in a table or a figure.
#[derive(Clone, Copy)]
pub struct Variant {
    pub name: &'static str,
    pub policy: Kind,
    pub failures: Failures,
}

pub const INDEPENDENT: Variant = Variant { name: "independent", policy: Kind::Speed, failures: Failures::Independent };
pub const CORRELATED: Variant = Variant { name: "correlated", policy: Kind::Speed, failures: Failures::Correlated };
/// The same case, where it is set against `AWARE`.
pub const UNAWARE: Variant = Variant { name: "unaware", ..CORRELATED };
pub const AWARE: Variant = Variant { name: "aware", policy: Kind::CfAware, failures: Failures::Correlated };

impl Variant {
    pub fn variations(self) -> [Variation; 2] {
        [Variation::Policy(self.policy), Variation::Failures(self.failures)]
    }
}

pub fn group_name(group: usize) -> String {
    format!("psrg-{}", group + 1)
}

impl Variation {
    pub fn apply(self, edit: Edit) -> Edit {
        match self {
            Self::Start(Start::Uniform) => edit.allocation(Allocation::Uniform),
            Self::Start(Start::OnFastNodes) => edit.allocation(Allocation::Class("hp")),
            Self::Start(Start::OnStandardNodes) => edit.allocation(Allocation::Class("standard")),
            Self::Start(Start::BySpeed) => edit.allocation(Allocation::Speed),
            Self::Event(group) => edit.event(Some(&group_name(group))),
            Self::Policy(kind) => edit.policy_kind(kind),
            Self::Failures(failures) => edit.failures(failures),
            Self::Undelivered(rule) => edit.undelivered(rule),
            Self::Fraction(fraction) => edit.fraction(fraction),
            Self::At(time) => edit.policy_at(time),
        }
    }

    /// What a user would give to `--set` for the same change.
    pub fn setting(self) -> String {
        let key = match self {
            Self::Start(_) => "allocation",
            Self::Event(_) => "event",
            Self::Policy(_) => "policy.kind",
            Self::Failures(_) => "failures",
            Self::Undelivered(_) => "network.undelivered",
            Self::Fraction(_) => "policy.fraction",
            Self::At(_) => "policy.at",
        };
        Setting { key, value: &self.value() }.to_string()
    }

    pub fn value(self) -> String {
        match self {
            Self::Start(Start::Uniform) => "uniform".to_owned(),
            Self::Start(Start::OnFastNodes) => "class:hp".to_owned(),
            Self::Start(Start::OnStandardNodes) => "class:standard".to_owned(),
            Self::Start(Start::BySpeed) => "speed".to_owned(),
            Self::Event(group) => group_name(group),
            Self::Policy(kind) => kind.name().to_owned(),
            Self::Failures(Failures::Correlated) => "correlated".to_owned(),
            Self::Failures(Failures::Independent) => "independent".to_owned(),
            Self::Undelivered(Undelivered::Return) => "return".to_owned(),
            Self::Undelivered(Undelivered::Strand) => "strand".to_owned(),
            Self::Fraction(number) | Self::At(number) => number.to_string(),
        }
    }
}

#[cfg(test)]
mod tests {
    use cofail_model::scenario::{BUILT_IN, Scenario};

    use super::*;

    /// A stopped reproduction is resumed by comparing this text, and `cells.csv` tells users these settings.
    #[test]
    fn a_variation_gives_the_very_text_that_its_setting_gives() {
        let starts = [Start::Uniform, Start::OnFastNodes, Start::OnStandardNodes, Start::BySpeed].map(Variation::Start);
        let rules = [Undelivered::Return, Undelivered::Strand].map(Variation::Undelivered);
        let rest = [Variation::Event(3), Variation::Fraction(1.0), Variation::Fraction(0.2), Variation::At(50.0)];
        let (name, text) = BUILT_IN[0];
        let scenario = Scenario::parse(name, text, &[""; 0]).unwrap();
        for variation in [&starts[..], &rules, &rest, &AWARE.variations(), &INDEPENDENT.variations()].concat() {
            let set = Scenario::parse(name, text, &[variation.setting()]).unwrap();
            assert_eq!(variation.apply(Edit::of(&scenario)).finish().unwrap().text(), set.text());
        }
    }
}
