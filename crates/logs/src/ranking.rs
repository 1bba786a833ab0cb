//! Ranked fits as JSON, rows and a plot.

use anyhow::Result;
use cofail_fit::{self as fit, ENOUGH_FOR_A_SHAPE, Fit, Interval, Kind, Priority, Sample};
use cofail_model::Seconds;
use cofail_model::law::Family;
use cofail_model::scenario::write_law;
use cofail_report::canvas::{INK, colour};
use cofail_report::page::Page;
use cofail_report::plot::{Mark, Plot};
use cofail_text as text;
use cofail_text::{count, row, time};
use maud::Markup;
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::parameters;

const PLOTTED_LAWS: usize = 4;
const PLOTTED_POINTS: usize = 150;
/// A plotted time that is this close to a step counts as on it, whatever the rounding of powers.
const ON_A_STEP: f64 = 1e-9;
/// A law whose mean is off by more than this share of the sample's gets a caution.
const MEAN_OFF: f64 = 0.05;
/// A law fits loosely if its Kolmogorov-Smirnov distance is above this, and above what chance gives 19 times in 20:
/// `KS_BY_CHANCE` over the root of the count.
const LOOSE_KS: f64 = 0.1;
const KS_BY_CHANCE: f64 = 1.36;
const EMPIRICAL_VALUES: usize = 20;

pub struct Ranking {
    sample: Sample,
    /// The best first, and the flawed ones last.
    fits: Vec<Fit>,
    /// For each fit.
    intervals: Vec<Vec<Interval>>,
}

impl Ranking {
    /// Of up times or down times.
    pub fn of(sample: Sample) -> Self {
        Self::new(sample, Priority::Shape)
    }

    pub fn of_run_times(times: Vec<Seconds>) -> Self {
        Self::new(Sample::exact(times), Priority::Mean)
    }

    fn new(sample: Sample, priority: Priority) -> Self {
        let fits = fit::rank(&sample, &Kind::all(), priority);
        let intervals = fits.par_iter().map(|fit| fit::intervals(&sample, fit)).collect();
        Self { sample, fits, intervals }
    }

    pub fn is_empty(&self) -> bool {
        self.fits.is_empty()
    }

    fn best(&self) -> Option<&Fit> {
        self.fits.first().filter(|fit| fit.flaw.is_none())
    }

    /// The best law, as a scenario would spell it.
    pub fn usable(&self) -> Option<String> {
        self.best().map(|fit| write_law(&fit.law))
    }

    /// Sentences on where the best law is not to be trusted.
    pub fn cautions(&self) -> Vec<String> {
        let Some(best) = self.best() else { return Vec::new() };
        [self.too_few(best), self.mean_caution(), self.fits_loosely(best)].into_iter().flatten().collect()
    }

    fn too_few(&self, best: &Fit) -> Option<String> {
        let seen = self.sample.count();
        let is_assumed = seen < ENOUGH_FOR_A_SHAPE && matches!(best.law.family(), Family::Exponential { .. });
        is_assumed.then(|| {
            format!("A shape cannot be told from {}, so it is taken as exponential.", count(seen as u64, "time"))
        })
    }

    pub fn mean_caution(&self) -> Option<String> {
        let best = self.best()?;
        let (fitted, seen) = (best.law.mean(), self.sample.moments().mean);
        let is_off = self.sample.is_complete() && (fitted / seen - 1.0).abs() > MEAN_OFF;
        is_off.then(|| format!("The {} law has a mean of {}, and the sample {}.", best.name, time(fitted), time(seen)))
    }

    fn fits_loosely(&self, best: &Fit) -> Option<String> {
        self.is_loose(best).then(|| format!("No sound law fits closely: the best has a KS of {:.3}.", best.ks))
    }

    fn is_loose(&self, best: &Fit) -> bool {
        best.ks > LOOSE_KS.max(KS_BY_CHANCE / self.sample.count().sqrt())
    }

    /// The sample itself in a few values, as a scenario would spell it, if no law fits closely.
    pub fn empirical(&self) -> Option<String> {
        let is_wanted = self.sample.is_complete() && self.is_loose(self.best()?);
        is_wanted.then(|| write_law(&Family::Empirical(self.sample.slice_means(EMPIRICAL_VALUES)).into()))
    }

    pub fn json(&self) -> Value {
        let mut object = json!({
            "samples": self.sample.count() as u64,
            "best": self.best().map(|fit| &fit.name),
            "law": self.usable(),
            "cautions": self.cautions(),
        });
        for (fit, intervals) in self.fits.iter().zip(&self.intervals) {
            let mut entry = parameters::json(fit.law.family());
            entry["mean"] = fit.law.mean().into();
            entry["aic"] = fit.aic.into();
            entry["ks"] = fit.ks.into();
            entry["ci95"] = parameters::intervals_json(intervals);
            entry["flaw"] = fit.flaw.map(|flaw| flaw.to_string()).into();
            object[&fit.name] = entry;
        }
        object
    }

    pub fn rows(&self) -> Vec<Vec<String>> {
        let mut rows =
            vec![row!["law", "parameters", "AIC above the best", "KS", "95% intervals, or why it is not offered"]];
        for (fit, intervals) in self.fits.iter().zip(&self.intervals) {
            let ks_rank = 1 + self.fits.iter().filter(|other| other.ks < fit.ks).count();
            // A fixed time has no density, and so no AIC.
            let above = Some(fit.aic - self.fits[0].aic).filter(|above| above.is_finite());
            let remark = match fit.flaw {
                Some(flaw) => format!("not offered: {flaw}"),
                None if fit.is_mean_held => "its mean is set to the sample's".to_owned(),
                None => parameters::intervals_in_words(intervals),
            };
            rows.push(row![
                fit.name,
                parameters::in_words(fit.law.family()),
                text::or_dash(above, |above| (above.round() as i64).to_string()),
                format!("{:.3} (#{ks_rank})", fit.ks),
                remark
            ]);
        }
        rows
    }

    /// One row of a table that compares several samples.
    pub fn brief(&self, label: &str) -> Vec<String> {
        let mean = (self.sample.count() > 0.0).then(|| self.sample.moments().mean);
        row![label, self.sample.count(), text::or_dash(mean, time), self.usable().unwrap_or_default()]
    }

    pub fn figure(&self, page: &Page, name: &str, title: &str) -> Result<Markup> {
        let times = self.plotted_times();
        let seen = times.iter().map(|&time| (time, self.share_seen_by(time))).collect();
        let mut plot =
            Plot { log_x: true, y_range: Some(0.0..1.01), ..Plot::new("seconds", "share that is no longer") };
        plot = plot.with("data", INK, Mark::Line(seen));
        for (index, fit) in self.fits.iter().take(PLOTTED_LAWS).enumerate() {
            let fitted = times.iter().map(|&time| (time, fit.law.cdf(time))).collect();
            plot = plot.with(&fit.name, colour(index), Mark::Dashed(fitted));
        }
        page.figure(name, title, "The data against the best laws.", plot.svg()?)
    }

    /// From the shortest duration to the longest, evenly on a logarithmic axis.
    fn plotted_times(&self) -> Vec<Seconds> {
        let first = self.sample.steps.first().map_or(1.0, |step| step.time);
        let last = self.sample.steps.last().map_or(1.0, |step| step.time);
        (0..=PLOTTED_POINTS).map(|point| first * (last / first).powf(point as f64 / PLOTTED_POINTS as f64)).collect()
    }

    fn share_seen_by(&self, time: Seconds) -> f64 {
        let steps = &self.sample.steps;
        let passed = steps.partition_point(|step| step.time <= time * (1.0 + ON_A_STEP));
        steps[..passed].last().map_or(0.0, |step| step.share)
    }
}
