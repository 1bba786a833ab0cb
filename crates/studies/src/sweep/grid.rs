//! What a sweep was asked for. Its points are numbered so that the last axis varies fastest.

use std::mem::discriminant;
use std::sync::Arc;

use anyhow::Result;
use cofail_edit::Setting;
use cofail_fleet::{Consent, Programs};
use cofail_model::scenario::Scenario;
use cofail_store::Settings;
use cofail_text::refuse;
use serde::{Deserialize, Serialize};

use super::axis::{Axis, MAX_POINTS};
use crate::baseline;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    Theory,
    Simulation,
    Emulation,
}

impl Method {
    pub(super) fn programs(self) -> Programs {
        match self {
            Self::Theory | Self::Simulation => Programs::PolicyOnly,
            Self::Emulation => Programs::PolicyAndTasks,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Definition {
    /// TOML.
    pub scenario: String,
    pub axes: Vec<Axis>,
    /// The axis along which differences are taken, from its first value.
    pub compared: usize,
    pub method: Method,
    pub seed: u64,
    pub settings: Settings,
}

/// The axis that has the `asked` key, or else the policy's, or else the first. Refuses a key that two axes have.
pub fn compared_axis(axes: &[Axis], asked: Option<&str>) -> Result<usize> {
    let position = |key: &str| axes.iter().position(|axis| axis.key.eq_ignore_ascii_case(key));
    for (index, axis) in axes.iter().enumerate() {
        if position(&axis.key) != Some(index) {
            refuse!("--vary names {} twice; give its values in one list", axis.key);
        }
    }
    let Some(key) = asked else {
        return Ok(position("policy.kind").or(position("policy")).unwrap_or(0));
    };
    match position(key) {
        Some(axis) => Ok(axis),
        None => refuse!("--compare {key}: no --vary has that key"),
    }
}

impl Definition {
    /// Checks every point before any is computed, and returns how many daemons the sweep needs.
    pub fn check(&self, consent: Consent) -> Result<usize> {
        if self.points() > MAX_POINTS {
            refuse!("the sweep has {} points, past the limit of {MAX_POINTS}", self.points());
        }
        let base = Scenario::from_text(&self.scenario)?;
        let mut daemons = 0;
        for point in 0..self.points() {
            let scenario = self.scenario_at(&base, point)?;
            if discriminant(&scenario.workload) != discriminant(&base.workload) {
                refuse!("{} changes the workload, which a sweep keeps; use --set for that", self.spell(point));
            }
            let workload = cofail_workloads::of(&scenario);
            match self.method {
                Method::Theory if point == 0 => baseline::need_theory(&*workload, "use --by simulation")?,
                Method::Theory => {
                    let advice = format!("use --by simulation, or leave out {}", self.spell(point));
                    baseline::need_theory(&*workload, &advice)?;
                }
                Method::Simulation => {}
                Method::Emulation => {
                    match workload.on_daemons() {
                        Ok(emulated) => emulated.check(self.settings.fidelity)?,
                        Err(refusal) => refuse!("{refusal}, or sweep with --by simulation"),
                    }
                    daemons = daemons.max(scenario.nodes.len());
                }
            }
            consent.check(&scenario, self.method.programs())?;
        }
        Ok(daemons)
    }

    pub(super) fn points(&self) -> usize {
        self.axes.iter().fold(1, |points: usize, axis| points.saturating_mul(axis.values.len()))
    }

    /// Which of its values `axis` has at `point`.
    pub(super) fn position(&self, point: usize, axis: usize) -> usize {
        point / self.stride(axis) % self.axes[axis].values.len()
    }

    pub(super) fn value(&self, point: usize, axis: usize) -> &str {
        &self.axes[axis].values[self.position(point, axis)]
    }

    /// The point that is like `point`, but has the first value of `axis`.
    pub(super) fn first_along(&self, point: usize, axis: usize) -> usize {
        point - self.position(point, axis) * self.stride(axis)
    }

    /// What `point` sets, as it was typed.
    fn spell(&self, point: usize) -> String {
        self.settings_at(point).iter().map(Setting::to_string).collect::<Vec<_>>().join(" ")
    }

    pub(super) fn scenario_at(&self, base: &Scenario, point: usize) -> Result<Arc<Scenario>> {
        Ok(Arc::new(Setting::apply_all(&self.settings_at(point), base)?))
    }

    fn settings_at(&self, point: usize) -> Vec<Setting<'_>> {
        (0..self.axes.len()).map(|axis| Setting { key: &self.axes[axis].key, value: self.value(point, axis) }).collect()
    }

    /// How far apart the points are that differ by one value of `axis`.
    fn stride(&self, axis: usize) -> usize {
        self.axes[axis + 1..].iter().map(|axis| axis.values.len()).product()
    }
}
