//! A number for each trial, kept in bounded memory, so that two designs can be compared on the same draws.
//!
//! Consecutive trials are summed in batches. These are as independent as the trials are, so an interval from them holds.

use crate::estimate::Difference;
use crate::moments::Moments;

/// With half as many, Student's interval is only 0.2% wider than the one from every trial.
const MOST_BATCHES: u64 = 1024;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Batches {
    trials: u64,
    /// The last batch may be short.
    sums: Vec<f64>,
}

impl Batches {
    /// None if `sums` are not those of so many `trials`.
    pub fn from_sums(trials: u64, sums: Vec<f64>) -> Option<Self> {
        let batches = Self { trials, sums };
        (batches.sums.len() as u64 == trials.div_ceil(batches.size())).then_some(batches)
    }

    pub fn sums(&self) -> &[f64] {
        &self.sums
    }

    pub fn add(&mut self, value: f64) {
        let old_size = self.size();
        let index = self.trials;
        self.trials += 1;
        if self.size() > old_size {
            self.sums = self.sums.chunks(2).map(|pair| pair.iter().sum()).collect();
        }
        let batch = (index / self.size()) as usize;
        match self.sums.get_mut(batch) {
            Some(sum) => *sum += value,
            None => self.sums.push(value),
        }
    }

    /// 1 over our mean, minus 1 over theirs, with a paired interval by the delta method.
    ///
    /// If one side has more trials, it is over the whole batches that both have. It takes two batches.
    pub fn difference_of_reciprocals(&self, theirs: &Self) -> Option<Difference> {
        let size = self.size().max(theirs.size());
        let trials = match self.trials == theirs.trials {
            true => self.trials,
            false => self.trials.min(theirs.trials) / size * size,
        };
        let ours = self.reciprocal(trials, size);
        let theirs = theirs.reciprocal(trials, size);
        let mean = ours.value - theirs.value;
        let errors: Moments = ours.errors.iter().zip(&theirs.errors).map(|(ours, theirs)| ours - theirs).collect();
        let [low, high] = errors.ci95()?;
        let half_width = (high - low) / 2.0;
        Some(Difference { mean, ci95: [mean - half_width, mean + half_width] })
    }

    /// The trials in a batch. It is a power of two, so a larger sample's batches are unions of a smaller one's.
    fn size(&self) -> u64 {
        self.trials.div_ceil(MOST_BATCHES).next_power_of_two()
    }

    /// Of the first `trials`, in batches of `size`.
    fn reciprocal(&self, trials: u64, size: u64) -> Reciprocal {
        let count = trials.div_ceil(size) as usize;
        let merged = self.sums.chunks((size / self.size()) as usize).take(count);
        let sums: Vec<f64> = merged.map(|batches| batches.iter().sum()).collect();
        let mean = sums.iter().sum::<f64>() / trials as f64;
        let usual_length = trials as f64 / count as f64;
        let errors = sums.iter().zip(0..).map(|(sum, batch)| {
            let length = size.min(trials - batch * size) as f64;
            (length * mean - sum) / usual_length / (mean * mean)
        });
        Reciprocal { value: 1.0 / mean, errors: errors.collect() }
    }
}

struct Reciprocal {
    value: f64,
    /// How far each batch alone would move the value, to first order.
    errors: Vec<f64>,
}

#[cfg(test)]
mod tests {
    use cofail_model::draws::Draws;
    use rand::RngExt;

    use super::*;

    /// Two designs whose trials share most of their luck. Their means are 2 and 2.5.
    fn designs(seed: u64, our_trials: u64, their_trials: u64) -> (Batches, Batches) {
        let mut rng = Draws::new(seed, 0).service(0);
        let (mut ours, mut theirs) = (Batches::default(), Batches::default());
        for trial in 0..our_trials.max(their_trials) {
            let (shared, own): (f64, f64) = (rng.random(), rng.random());
            if trial < our_trials {
                ours.add(1.0 + 2.0 * shared);
            }
            if trial < their_trials {
                theirs.add(1.0 + 2.5 * shared + 0.5 * own);
            }
        }
        (ours, theirs)
    }

    #[test]
    fn the_interval_holds_the_true_difference_19_times_in_20() {
        for (our_trials, their_trials) in [(100, 100), (1_027, 1_027), (301, 2_100)] {
            let holds = |&seed: &u64| {
                let (ours, theirs) = designs(seed, our_trials, their_trials);
                let [low, high] = ours.difference_of_reciprocals(&theirs).unwrap().ci95;
                (low..high).contains(&(1.0 / 2.0 - 1.0 / 2.5))
            };
            let held = (0..600).filter(holds).count();
            assert!((548..=590).contains(&held), "{held} of 600 with {our_trials} and {their_trials} trials");
        }
    }

    #[test]
    fn batches_lose_no_trial_and_stay_few() {
        let mut batches = Batches::default();
        (1..=100_001).for_each(|value| batches.add(f64::from(value)));
        assert_eq!(batches.sums.iter().sum::<f64>(), 100_001.0 * 50_001.0);
        assert!(batches.sums.len() as u64 <= MOST_BATCHES);
        assert_eq!(Batches::from_sums(100_001, batches.sums.clone()).as_ref(), Some(&batches));
        assert_eq!(Batches::from_sums(90_000, batches.sums), None);
    }
}
