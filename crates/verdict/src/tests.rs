use cofail_stats::{Baseline, Estimate, KnownMean, Prediction};
use cofail_workloads::{Clock, Trial, Twinned};

use crate::Verdict::{Agrees, Contradicts, Inconclusive};
use crate::{Comparison, Evidence, Judgement, Verdict, allowance};

const LOST: Trial = Trial { success: Some(false), makespan: None, served: Some(0.5), slowdown: None };
const CUT: Trial = Trial { success: None, served: None, ..LOST };
/// Of the twins below.
const EXACT: KnownMean = KnownMean { mean: 104.5, sd: 2.9 };

struct Run {
    trials: Vec<Twinned>,
    baseline: Baseline,
    clock: Clock,
    has_real_work: bool,
}

impl Run {
    /// Without a deadline, so theory and every twin succeed. Each trial takes `factor` times as long as its twin.
    fn stretched(trials: u32, factor: f64) -> Self {
        let done =
            |makespan| Trial { success: Some(true), makespan: Some(makespan), served: Some(1.0), slowdown: None };
        let makespans = (0..trials).map(|index| 100.0 + f64::from(index % 10));
        Self {
            trials: makespans
                .map(|it| Twinned { emulated: done(factor * it), twin: done(it), is_alike: true })
                .collect(),
            baseline: Baseline::new(Prediction { reliability: 1.0, error: 0.0 }, None),
            clock: Clock::Scaled,
            has_real_work: false,
        }
    }

    fn with_first(mut self, count: usize, change: impl Fn(&mut Twinned)) -> Self {
        self.trials[..count].iter_mut().for_each(change);
        self
    }

    fn verdict(&self) -> Verdict {
        let mut comparison = Comparison::default();
        self.trials.iter().for_each(|&trial| comparison.add(trial));
        let successes = self.trials.iter().filter(|trial| trial.emulated.success == Some(true)).count();
        let allowance = allowance(self.clock, self.has_real_work);
        let evidence = Evidence {
            emulated: Estimate::new(successes as u64, self.trials.len() as u64),
            undecided: comparison.undecided,
            baseline: Some(&self.baseline),
            twins: comparison.successes,
            unlike: (self.clock == Clock::Logical).then_some(comparison.unlike),
            makespan: Some(comparison.makespan_check(allowance, self.baseline.exact_makespan)),
            served: Some(comparison.served_check(allowance)),
        };
        Judgement::of(&evidence).verdict
    }
}

/// The verdict on a run that lost `lost` trials which its twins won, against a baseline of 1.
fn with_losses(trials: u32, lost: usize, error: f64, by_theory: bool) -> Verdict {
    let baseline = Baseline::new(Prediction { reliability: 1.0, error }, (!by_theory).then(String::new));
    Run { baseline, ..Run::stretched(trials, 1.0).with_first(lost, |trial| trial.emulated = LOST) }.verdict()
}

#[test]
fn a_vague_baseline_leaves_the_verdict_to_the_twins() {
    assert_eq!(with_losses(500, 83, 0.14, false), Contradicts);
    assert_eq!(with_losses(30, 5, 0.14, false), Inconclusive);
    assert_eq!(with_losses(500, 1, 0.14, false), Agrees);
    assert_eq!(with_losses(500, 1, 0.14, true), Inconclusive);
}

#[test]
fn the_testbeds_own_small_error_is_no_contradiction_however_long_the_run() {
    assert_eq!(with_losses(200_000, 400, 0.01, true), Agrees);
    assert_eq!(Run::stretched(200_000, 1.019).verdict(), Agrees);
}

#[test]
fn a_stretched_makespan_is_contradicted_without_a_deadline() {
    for factor in [0.5, 0.97, 1.03, 2.0] {
        assert_eq!(Run::stretched(30, factor).verdict(), Contradicts, "{factor}");
    }
    assert_eq!(Run { clock: Clock::Logical, ..Run::stretched(30, 1.005) }.verdict(), Contradicts);
    assert_eq!(Run::stretched(10, 2.0).verdict(), Inconclusive);
    let some_far_off =
        Run::stretched(30, 1.0).with_first(20, |it| it.emulated.makespan = it.twin.makespan.map(|it| 1.06 * it));
    assert_eq!(some_far_off.verdict(), Inconclusive);
}

#[test]
fn real_tasks_may_be_further_off_but_do_not_then_agree() {
    let verdict = |factor| Run { has_real_work: true, ..Run::stretched(500, factor) }.verdict();
    assert_eq!([1.05, 1.2, 0.8, 2.0].map(verdict), [Agrees, Inconclusive, Inconclusive, Contradicts]);
}

#[test]
fn exact_theory_catches_what_the_twins_share() {
    let verdict = |mean, unfinished| {
        let mut run =
            Run::stretched(500, 1.0).with_first(unfinished, |trial| (trial.emulated, trial.twin) = (CUT, CUT));
        run.baseline.exact_makespan = Some(KnownMean { mean, ..EXACT });
        Run { clock: Clock::Logical, ..run }.verdict()
    };
    assert_eq!([EXACT.mean, 103.0, 106.0].map(|mean| verdict(mean, 0)), [Agrees, Contradicts, Contradicts]);
    assert_eq!(verdict(106.0, 1), Inconclusive);
}

#[test]
fn a_cut_trial_passes_neither_for_a_mean_nor_for_a_loss() {
    assert_eq!(Run::stretched(500, 1.0).with_first(1, |trial| trial.emulated = CUT).verdict(), Inconclusive);
    assert_eq!(Run::stretched(500, 1.0).with_first(1, |trial| trial.twin = CUT).verdict(), Inconclusive);
}

#[test]
fn a_makespan_needs_a_few_successes_unless_there_is_none() {
    let verdict = |successes: usize| {
        let mut run = Run::stretched(500, 1.0).with_first(500 - successes, |it| (it.emulated, it.twin) = (LOST, LOST));
        run.baseline.prediction.reliability = 0.005;
        run.verdict()
    };
    assert_eq!([0, 2, 7].map(verdict), [Agrees, Inconclusive, Agrees]);
}

#[test]
fn on_a_logical_clock_nearly_every_trial_must_be_like_its_twin() {
    let verdict = |unlike| {
        let run = Run::stretched(500, 1.0).with_first(unlike, |trial| trial.is_alike = false);
        Run { clock: Clock::Logical, ..run }.verdict()
    };
    assert_eq!([5, 6, 20].map(verdict), [Agrees, Inconclusive, Contradicts]);
}

#[test]
fn a_job_that_always_fails_is_held_to_the_share_that_its_twins_serve() {
    let verdict = |served| {
        let emulated = Trial { served: Some(served), ..LOST };
        let mut run = Run::stretched(100, 1.0).with_first(100, |it| (it.emulated, it.twin) = (emulated, LOST));
        run.baseline.prediction.reliability = 0.0;
        run.verdict()
    };
    assert_eq!([0.5, 0.495, 0.45, 0.55].map(verdict), [Agrees, Agrees, Contradicts, Contradicts]);
}
