//! The numbers printed in Pezoa & Hayat, IEEE TPDS 25(4), 2014. Rows are initial allocations, in the order given here.

use crate::variation::Start;

/// The paper's name for an allocation, and what it is.
pub type Allocation = (&'static str, Start);

pub const SMALL: [Allocation; 4] = [
    ("Uniform-1", Start::Uniform),
    ("Uniform-2", Start::OnFastNodes),
    ("Uniform-3", Start::OnStandardNodes),
    ("Comp-Pwr", Start::BySpeed),
];
const GRID: [Allocation; 2] = [("Uniform", Start::Uniform), ("Comp-Pwr", Start::BySpeed)];

/// Each system has the risk groups psrg-1 to psrg-4.
pub const GROUPS: usize = 4;
/// One row: a value for each group.
pub type ByGroup = [f64; GROUPS];

pub struct System {
    pub scenario: &'static str,
    pub allocations: &'static [Allocation],
    /// Table 1, under the unaware policy.
    pub independent: &'static [ByGroup],
    /// Tables 1 and 3, under the unaware policy.
    pub correlated: &'static [ByGroup],
    /// Table 3.
    pub aware: &'static [ByGroup],
}

#[rustfmt::skip]
pub const TWENTY_NODES: System = System {
    scenario: "simulated-20",
    allocations: &SMALL,
    independent: &[[0.835, 0.869, 0.866, 0.822], [0.787, 0.812, 0.829, 0.794], [0.820, 0.850, 0.852, 0.813], [0.877, 0.897, 0.889, 0.874]],
    correlated:  &[[0.830, 0.681, 0.694, 0.775], [0.785, 0.653, 0.649, 0.701], [0.818, 0.673, 0.682, 0.746], [0.874, 0.681, 0.691, 0.757]],
    aware:       &[[0.841, 0.823, 0.831, 0.846], [0.775, 0.801, 0.809, 0.828], [0.819, 0.810, 0.817, 0.814], [0.877, 0.837, 0.825, 0.829]],
};

#[rustfmt::skip]
pub const GRID_5000: System = System {
    scenario: "grid5000",
    allocations: &GRID,
    independent: &[[0.791, 0.762, 0.781, 0.794], [0.913, 0.905, 0.927, 0.916]],
    correlated:  &[[0.527, 0.646, 0.629, 0.584], [0.602, 0.692, 0.688, 0.657]],
    aware:       &[[0.631, 0.660, 0.671, 0.644], [0.781, 0.796, 0.791, 0.795]],
};

#[derive(Clone, Copy)]
pub struct TestbedResult {
    pub theory: f64,
    pub emulated: f64,
}

/// Table 2: for each of `SMALL`, the aware and then the unaware policy.
pub const TABLE_2: [[TestbedResult; 2]; 4] = [
    [TestbedResult { theory: 0.795, emulated: 0.772 }, TestbedResult { theory: 0.653, emulated: 0.667 }],
    [TestbedResult { theory: 0.786, emulated: 0.791 }, TestbedResult { theory: 0.640, emulated: 0.669 }],
    [TestbedResult { theory: 0.751, emulated: 0.772 }, TestbedResult { theory: 0.622, emulated: 0.614 }],
    [TestbedResult { theory: 0.702, emulated: 0.726 }, TestbedResult { theory: 0.608, emulated: 0.615 }],
];

/// The most by which the paper's testbed differed from its theory.
pub const TESTBED_GAP: f64 = 0.04;
